#include "core/store/backup/version_keeper.h"

#include <algorithm>

#include "core/store/file_names.h"

namespace themis {
namespace {

// Each holds a snapshot. Beyond this many, changes are kept together with the last.
constexpr size_t kMaxWaitingChanges = 256;
constexpr uint64_t kManifestBytesPerMs = 256;

// TYPE-VERSION-NUMBER. The number is a manifest's own, or the version before a change.
std::string IdOf(const KeptVersion& kept) {
  return fmt::format("{}-{}-{}", NameOf(kept.type), kept.version,
                     kept.type == BlobType::kManifest ? kept.manifest_number : kept.previous);
}

std::string FileOf(std::string_view id) { return fmt::format("{}{}", kKeptVersionPrefix, id); }

std::optional<KeptVersion> ParseId(std::string_view id) {
  KeptVersion kept{.id = std::string(id), .version = FileNumberOf(id)};
  if (LogTypeOf(id) == BlobType::kManifest) kept.type = BlobType::kManifest;
  (kept.type == BlobType::kManifest ? kept.manifest_number : kept.previous) =
      FileNumberOf(id.substr(id.rfind('-') + 1));
  return IdOf(kept) == id ? std::optional(kept) : std::nullopt;
}

Result<std::vector<KeptVersion>> ListIn(const Folder& home) {
  THEMIS_ASSIGN(const Folder::Sizes files, home.List());
  std::vector<KeptVersion> versions;
  for (const auto& [name, size] : files) {
    if (!name.starts_with(kKeptVersionPrefix)) continue;
    if (const auto kept = ParseId(std::string_view(name).substr(kKeptVersionPrefix.size()))) {
      versions.emplace_back(*kept).size_bytes = size;
    }
  }
  std::ranges::stable_sort(versions, {}, &KeptVersion::version);
  return versions;
}

const KeptVersion* NewestOf(const std::vector<KeptVersion>& versions, BlobType type) {
  const auto found = std::find_if(versions.rbegin(), versions.rend(),
                                  [&](const KeptVersion& kept) { return kept.type == type; });
  return found == versions.rend() ? nullptr : &*found;
}

}  // namespace

VersionKeeper::VersionKeeper(StoreParts& store, const BackupLocation* location,
                             std::function<Status()> claim, const Clock& clock, std::string prefix,
                             Describe describe)
    : store_(store),
      location_(location),
      claim_(std::move(claim)),
      clock_(clock),
      describe_(std::move(describe)),
      next_manifest_ms_(clock.SteadyMs()) {
  Ignore(store_.committer.RunAlone([&](Engine& engine) {
    NoteChange(/*before=*/0,
               *engine.Latest());  // an earlier run may have ended before it kept this
    engine.set_system_watch({std::move(prefix), [this](Version before, const SnapshotPtr& after) {
                               if (wants_changes_) NoteChange(before, *after);
                             }});
    return Status();
  }));
}

void VersionKeeper::NoteChange(Version before, const Snapshot& after) {
  Result<std::string> definitions = describe_(after);
  const std::lock_guard lock(changes_mutex_);
  if (changes_.size() < kMaxWaitingChanges) changes_.push_back({before});
  changes_.back().after = after.version();
  changes_.back().definitions = std::move(definitions);
}

VersionKeeper::~VersionKeeper() {
  Ignore(store_.committer.RunAlone([](Engine& engine) {
    engine.set_system_watch({});
    return Status();
  }));
}

Status VersionKeeper::CatchUp(const BackupRetention& retention, bool urgent) {
  const std::lock_guard lock(work_mutex_);
  wants_changes_ = retention.metadata.keeps_any();
  const std::unique_ptr<Mount> own = store_.medium.MountForCopying();
  const auto work = [&]() -> Status {
    const auto is_set = [](const VersionRetention& kind) { return kind.count || kind.ms; };
    if (!is_set(retention.manifests) && !is_set(retention.metadata)) return {};
    if (!loaded_) THEMIS_TRY(Load(*own));
    if (retention.metadata.keeps_any()) THEMIS_TRY(KeepMetadata(*own));
    if (retention.manifests.keeps_any()) THEMIS_TRY(KeepManifest(*own, urgent));
    if (is_set(retention.metadata))
      THEMIS_TRY(Prune(*own, BlobType::kMetadata, retention.metadata));
    return is_set(retention.manifests) ? Prune(*own, BlobType::kManifest, retention.manifests)
                                       : Status();
  };
  Status outcome = work();
  if (!outcome || !retention.metadata.keeps_any()) SkipChanges();
  loaded_ = loaded_ && outcome;
  return outcome;
}

// The latest state is kept later.
void VersionKeeper::SkipChanges() {
  const std::lock_guard lock(changes_mutex_);
  changes_.clear();
  metadata_skipped_ = true;
}

Status VersionKeeper::Load(Mount& own) {
  THEMIS_TRY(claim_());
  const Folder home = Home(own);
  THEMIS_ASSIGN(const std::vector<std::string> names, home.Names());
  for (const std::string& name : names) {
    const std::string_view final_name = FinalNameOf(name);
    if (final_name != name && final_name.starts_with(kKeptVersionPrefix)) {
      THEMIS_TRY(home.Remove(name));
    }
  }
  THEMIS_ASSIGN(kept_, ListIn(home));
  const KeptVersion* newest = NewestOf(kept_, BlobType::kMetadata);
  last_metadata_ = newest != nullptr ? home.Read(FileOf(newest->id)).value_or("") : "";
  loaded_ = true;
  return {};
}

Status VersionKeeper::KeepMetadata(Mount& own) {
  std::unique_lock lock(changes_mutex_);
  std::deque<Change> changes = std::exchange(changes_, {});
  if (std::exchange(metadata_skipped_, false) && changes.empty()) {
    const SnapshotPtr latest = store_.committer.engine().Latest();
    changes.push_back({0, latest->version(), describe_(*latest)});
  }
  lock.unlock();
  for (Change& change : changes) {
    THEMIS_ASSIGN(std::string text, std::move(change.definitions));
    if (text == last_metadata_) continue;
    THEMIS_TRY(Keep(own, {.version = change.after, .previous = change.before}, text));
    last_metadata_ = std::move(text);
  }
  return {};
}

Status VersionKeeper::KeepManifest(Mount& own, bool urgent) {
  if (!urgent && clock_.SteadyMs() < next_manifest_ms_) return {};
  if (!store_.committer.Availability()) return {};
  const ViewPtr view = store_.committer.engine().view();
  std::vector<std::string> paths;
  uint64_t size = 0;
  THEMIS_TRY(FromRocks(view->instance->db().GetLiveFiles(paths, &size, /*flush_memtable=*/false)));
  const auto path = std::ranges::find_if(paths, [](const std::string& each) {
    return LogTypeOf(FileNameOf(each)) == BlobType::kManifest;
  });
  THEMIS_CHECK(path != paths.end());
  const std::string name = FileNameOf(*path);
  const KeptVersion* last = NewestOf(kept_, BlobType::kManifest);
  if (last != nullptr && last->manifest_number == FileNumberOf(name) && last->size_bytes == size) {
    return {};
  }
  THEMIS_ASSIGN(const std::string bytes, Folder(own).Read(name, size));
  next_manifest_ms_ = clock_.SteadyMs() + static_cast<int64_t>(size / kManifestBytesPerMs);
  return Keep(own,
              {.type = BlobType::kManifest,
               .version = NextVersion(last != nullptr ? last->version : 0, clock_.UnixMs()),
               .manifest_number = FileNumberOf(name)},
              bytes);
}

Status VersionKeeper::Keep(Mount& own, KeptVersion version, std::string_view bytes) {
  THEMIS_TRY(claim_());
  THEMIS_TRY(location_ != nullptr ? Home(own).Create()
                                  : store_.medium.Admit({.size_bytes = bytes.size()}));
  version.id = IdOf(version);
  version.size_bytes = bytes.size();
  THEMIS_TRY(Home(own).Write(FileOf(version.id), bytes));
  kept_.push_back(std::move(version));
  return {};
}

// The newest always stays, unless none is wanted. A manifest only grows, so of one that has been
// replaced, time keeps just the last copy.
Status VersionKeeper::Prune(Mount& own, BlobType type, const VersionRetention& retention) {
  int room = std::max(retention.count.value_or(0), retention.keeps_any() ? 1 : 0);
  std::optional<KeptVersion> successor;
  for (size_t i = kept_.size(); i-- > 0;) {
    if (kept_[i].type != type) continue;
    const std::optional<KeptVersion> next = std::exchange(successor, kept_[i]);
    if (room-- > 0) continue;
    if (retention.ms && next &&
        !HasOutlived(*retention.ms, clock_.UnixMs() - UnixMsOf(next->version)) &&
        (type == BlobType::kMetadata || next->manifest_number != kept_[i].manifest_number)) {
      continue;
    }
    THEMIS_TRY(Home(own).Remove(FileOf(kept_[i].id)));
    kept_.erase(kept_.begin() + static_cast<ptrdiff_t>(i));
  }
  return {};
}

Result<std::vector<KeptVersion>> VersionKeeper::List() const {
  const std::unique_ptr<Mount> own = store_.medium.MountForCopying();
  return ListIn(Home(*own));
}

Result<std::string> VersionKeeper::Read(std::string_view id) const {
  const Error missing(Code::kNotFound, "there is no kept version '{}'", id);
  if (!ParseId(id)) return missing;
  const std::unique_ptr<Mount> own = store_.medium.MountForCopying();
  Result<std::string> bytes = Home(*own).Read(FileOf(id));
  if (!bytes && bytes.error().code() == Code::kNotFound) return missing;
  return bytes;
}

}  // namespace themis
