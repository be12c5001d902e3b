#include "core/blob/repair/target_slot.h"

#include <thread>

#include "core/blob/catalog/image_file.h"
#include "core/blob/target/io_group.h"

namespace themis {
namespace {

using Kind = Sighting::Kind;

constexpr size_t kThreads = 16;
constexpr size_t kMaxQueued = 100'000;

Result<Sighting> Look(Target& target) {
  Sighting sighting;
  bool has_label = false;
  bool has_journal = false;
  bool has_database = false;
  THEMIS_ASSIGN(const std::vector<TargetEntry> entries, target.List());
  for (const TargetEntry& entry : entries) {
    has_label = has_label || entry.name == kLabelFile;
    has_journal = has_journal || entry.name == kJournalFile;
    has_database = has_database || entry.name == "CURRENT";
    sighting.has_fragments = sighting.has_fragments || ParseFragmentFileName(entry.name);
  }
  sighting.has_plain_database = has_database && !has_journal;
  if (!has_label) {
    sighting.kind =
        has_journal || has_database || sighting.has_fragments ? Kind::kUnlabelled : Kind::kBlank;
    return sighting;
  }

  sighting.journal.damaged = !target.is_bucket();
  if (target.is_bucket()) {
    THEMIS_ASSIGN(sighting.journal, ReadNewestImage(target, entries));
  } else if (has_journal) {
    THEMIS_ASSIGN(const std::string bytes, ReadWholeFile(target, kJournalFile));
    THEMIS_ASSIGN(sighting.journal, ParseJournal(bytes));
  }
  THEMIS_ASSIGN(const std::string text, ReadWholeFile(target, kLabelFile));
  const Result<Label> label = DecodeLabel(text);
  if (!label && label.error().code() == Code::kUnsupportedFormat) return label.error();
  const JournalContents& journal = sighting.journal;
  sighting.kind = label || journal.state ? Kind::kLabelled : Kind::kUnlabelled;
  sighting.label_damaged = !label;
  if (label) {
    sighting.label = *label;
    // The journal of whatever was here before it joined anew.
    if (journal.store != label->store || journal.member != label->member) {
      sighting.journal = {.damaged = !target.is_bucket() || journal.damaged};
    }
  } else if (journal.state) {
    sighting.label = {journal.store, journal.member, journal.state->membership->lineage,
                      journal.state->position.term};
  }
  return sighting;
}

}  // namespace

TargetSlot::TargetSlot(TargetSpec target_spec, const BlobContext& context)
    : spec(std::move(target_spec)),
      changed_ms(context.clock().SteadyMs()),
      options_{context.options().io_timeout_ms, context.options().io_poll_ms, context.bell()},
      pool_(std::make_unique<ThreadPool>("disk", kThreads, kMaxQueued)),
      disk_(std::make_shared<Disk>(spec.target, *pool_, options_)) {}

TargetSlot::~TargetSlot() {
  disk_->Drop({Code::kUnavailable, "the store is closed"});
  AwaitCalls();
  if (disk_->busy()) {
    // Its threads may never come back, and the process must be able to end.
    std::thread([pool = std::move(pool_)] {}).detach();
    return;
  }
  pool_.reset();
  spec.target->Detach();
}

void TargetSlot::AwaitCalls() const {
  while (disk_->busy() && !disk_->hung()) std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

Result<Sighting> TargetSlot::Probe(bool create) {
  Result<Sighting> seen = Error(Code::kUnavailable, "{} still gives no answer", location());
  if (!disk_->busy()) {
    if (!disk_->alive()) disk_ = std::make_shared<Disk>(spec.target, *pool_, options_);
    seen = FetchFrom<Sighting>(
        disk_, IoKind::kRead, [create, disk = disk_](Target& target) -> Result<Sighting> {
          if (const Status attached = target.Attach(create); !attached) {
            if (attached.error().code() != Code::kNotFound || create) return attached.error();
            return Sighting{.kind = Kind::kMissing, .problem = attached.error().message()};
          }
          THEMIS_TRY(disk->MeasureSpace(target));
          return Look(target);
        });
  }
  if (!seen && seen.error().code() == Code::kAlreadyExists) return seen;
  if (!seen && seen.error().code() == Code::kUnsupportedFormat)
    return seen.error().Within(location());
  Sighting sighting = seen ? std::move(*seen) : Sighting{.problem = seen.error().message()};
  sighting.location = location();
  sighting.bucket = is_bucket();
  return sighting;
}

Status TargetSlot::WriteLabel(const Label& label) {
  label_ = label;
  return RunOn(disk_, IoKind::kWrite, [text = EncodeLabel(label)](Target& target) -> Status {
    THEMIS_TRY(target.Replace(kLabelFile, text));
    return target.CheckAttached();
  });
}

IoStep TargetSlot::LabelCheck() const {
  return [label = label_](Target& target) -> Status {
    THEMIS_TRY(target.CheckAttached());
    THEMIS_ASSIGN(const std::string text, ReadWholeFile(target, kLabelFile));
    const Result<Label> read = DecodeLabel(text);
    if (read && *read == label) return {};
    if (read || read.error().code() != Code::kCorruption) {
      return Error(Code::kIoError, "the label in {} has been replaced", target.location());
    }
    THEMIS_TRY(target.Replace(kLabelFile, EncodeLabel(label)));
    return {};
  };
}

void TargetSlot::Detach() {
  if (disk_->busy()) return;
  Ignore(RunOn(disk_, IoKind::kRead, [](Target& target) {
    target.Detach();
    return Status();
  }));
}

}  // namespace themis
