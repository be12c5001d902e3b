#include "core/database/history/document_history.h"

#include <algorithm>
#include <limits>
#include <unordered_map>
#include <utility>

#include "core/database/history/record_copies.h"
#include "core/database/write.h"
#include "core/filter/path_values.h"
#include "core/query/cursor.h"
#include "core/record/deleted_documents.h"
#include "core/record/past_keys.h"

namespace themis {
namespace {

constexpr std::string_view kList = "history";
constexpr Version kNever = std::numeric_limits<Version>::max();

// A document from one version up to the commit that ended it.
struct Span {
  Hit document;
  Version until = kNever;
  Ending ending = Ending::kReplaced;
};

// Gives the retained spans of a document that began before some version, newest first.
class SpanWalk {
 public:
  SpanWalk(const CollectionReader& reader, std::string_view id, Version retained_from,
           Version before)
      : reader_(reader), id_(id), before_(before) {
    KeyRange range = PastOf(KeyKind::kHistory, id);
    range.begin = PastKey(KeyKind::kHistory, id, retained_from + 1);
    if (before != kNever) range.end = PastKey(KeyKind::kHistory, id, before + 1);
    copies_ = reader.snapshot->NewIterator(reader.family, std::move(range));
    copies_->SeekToLast();
  }

  Result<std::optional<Span>> Next() {
    if (!std::exchange(started_, true)) {
      THEMIS_ASSIGN(std::optional<Span> current, Current());
      if (current && current->document.version < before_) return current;
    }
    if (!copies_->Valid()) {
      THEMIS_TRY(copies_->status());
      return std::nullopt;
    }
    THEMIS_ASSIGN(const PastName name, PastName::Of(copies_->key()));
    THEMIS_ASSIGN(const StoredDocument copy,
                  OpenCopy(reader_, copies_->key(), id_, copies_->value(), scratch_));
    Span span = {Hit::Of(copy, std::nullopt), name.version, copy.ending};
    copies_->Prev();
    return span;
  }

 private:
  Result<std::optional<Span>> Current() {
    std::string record;
    THEMIS_ASSIGN(const bool found, WithDeleted(reader_.snapshot, reader_.family)
                                        ->Get(reader_.family, KeySchema::EntityKey(id_), record));
    if (!found) return std::nullopt;
    // Read as the past, it lacks its memory-only fields, as it will once it is replaced.
    CollectionReader past = reader_;
    past.as_of = reader_.version();
    past.present_ms = reader_.now_ms;
    THEMIS_ASSIGN(const StoredDocument document, past.Open(id_, record, {}, scratch_));
    return Span{Hit::Of(document, std::nullopt)};
  }

  const CollectionReader& reader_;
  const std::string_view id_;
  const Version before_;
  std::unique_ptr<Iterator> copies_;
  BaseEntity scratch_;
  bool started_ = false;
};

bool IsSame(ValueView a, ValueView b) { return a.type() == b.type() && a.payload() == b.payload(); }

// Those that are new or differ, then those that have gone.
std::vector<std::string> ChangedFields(ValueView before, ValueView after) {
  std::unordered_map<std::string_view, ValueView> former;
  for (const Field field : before.fields()) former.emplace(field.name, field.value);
  std::vector<std::string> changed;
  for (const Field field : after.fields()) {
    const auto old = former.extract(field.name);
    if (!old || !IsSame(old.mapped(), field.value)) changed.emplace_back(field.name);
  }
  for (const Field field : before.fields()) {
    if (former.contains(field.name)) changed.emplace_back(field.name);
  }
  return changed;
}

bool Differs(ValueView before, ValueView after, const FieldPath& path) {
  const auto reach = [&](ValueView fields) {
    std::vector<ValueView> values;
    ReachValues({"", fields}, path, values);
    std::erase_if(values, [](ValueView value) { return value.missing(); });
    return values;
  };
  // A field's name may have a dot in it.
  return !IsSame(before.Find(path.text()), after.Find(path.text())) ||
         !std::ranges::equal(reach(before), reach(after), IsSame);
}

ValueView VisibleFields(const Span* span) {
  return span == nullptr || span->document.deleted ? ValueView() : span->document.fields.view();
}

// Turns the steps from one span to the next into a page.
class Pager {
 public:
  Pager(const HistoryRequest& request, size_t memory_bytes)
      : request_(request), memory_bytes_(memory_bytes) {}

  bool full() const { return page_.next_cursor.has_value(); }
  HistoryPage TakePage() { return std::move(page_); }

  void AddRemoval(const Span& span) {
    Add({span.until, ChangeKindOf(span.ending)}, &span, nullptr);
  }

  // `former` is the span that this one ended, if that is kept.
  void AddArrival(const Span& span, const Span* former) {
    const Hit& document = span.document;
    Revision revision = {document.version, ChangeKind::kUpdate};
    if (former != nullptr && former->document.deleted) revision.kind = ChangeKind::kRestore;
    if (document.created == document.version) revision.kind = ChangeKind::kInsert;
    if (document.deleted) revision.kind = ChangeKind::kSoftDelete;
    revision.baseline = former == nullptr && document.created != document.version;
    Add(std::move(revision), former, &span);
  }

 private:
  void Add(Revision revision, const Span* from, const Span* to) {
    const ValueView before = VisibleFields(from);
    const ValueView after = VisibleFields(to);
    if (full() || (request_.field && !Differs(before, after, *request_.field))) return;
    if (page_.revisions.size() == request_.page.limit || size_bytes_ > memory_bytes_) {
      std::string position;
      KeySchema::AppendValue(position, Value::Uint(page_.revisions.back().version));
      KeySchema::AppendValue(position, ValueView::Bool(ends_with_removal_));
      page_.next_cursor = EncodeCursor(kList, position);
      return;
    }
    ends_with_removal_ = to == nullptr;
    revision.changed = ChangedFields(before, after);
    if (!after.missing()) revision.document = to->document;
    size_bytes_ += std::max(before.payload().size(), after.payload().size());
    page_.revisions.push_back(std::move(revision));
  }

  const HistoryRequest& request_;
  const size_t memory_bytes_;
  HistoryPage page_;
  size_t size_bytes_ = 0;
  bool ends_with_removal_ = false;
};

}  // namespace

Result<HistoryPage> ListHistory(const Moment& moment, const HistoryRequest& request,
                                const QueryBudget& budget) {
  THEMIS_ASSIGN(const Collection* collection, moment.Find(request.collection));
  if (!collection->settings.history.enabled) return NoHistory(request.collection);
  THEMIS_ASSIGN(const CollectionReader reader, moment.Serve(request.collection));
  THEMIS_ASSIGN(const std::optional<Cursor> cursor, OpenCursor(request.page.cursor, kList, 2));
  const Version before = cursor ? VersionIn(cursor->values.front()).value_or(0) : kNever;

  SpanWalk spans(reader, request.id, moment.RetainedFrom(*collection), before);
  THEMIS_ASSIGN(std::optional<Span> span, spans.Next());
  if (!span && !cursor) return NoSuchDocument(request.collection, request.id);
  Pager pager(request, budget.memory_bytes());
  bool removal_listed = cursor && IsSame(cursor->values.back(), ValueView::Bool(true));
  for (Version listed = before; span && !pager.full();) {
    THEMIS_TRY(budget.Check());
    // A write that finds its id's holder expired removes that in the same commit.
    const bool expired = span->ending == Ending::kExpired && !removal_listed;
    if (span->until < listed || (span->until == listed && expired)) pager.AddRemoval(*span);
    removal_listed = false;
    THEMIS_ASSIGN(std::optional<Span> older, spans.Next());
    listed = span->document.version;
    const bool follows = older && older->until == listed && older->ending != Ending::kExpired;
    pager.AddArrival(*span, follows ? &*older : nullptr);
    span = std::move(older);
  }
  return pager.TakePage();
}

}  // namespace themis
