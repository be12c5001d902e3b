#include "core/database/changes/change_feed.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "core/database/changes/drop_records.h"
#include "core/database/context.h"
#include "core/database/history/record_copies.h"
#include "core/record/past_keys.h"
#include "core/store/abandoned_versions.h"

namespace themis {
namespace {

Error Missed(std::string_view what) {
  return Error(Code::kGone,
               "{} after this cursor are no longer kept; export the data again, and follow the "
               "feed from the version of that export",
               what);
}

Error MissedIn(const Collection& collection) {
  return Missed(fmt::format("some changes to '{}'", collection.name));
}

bool Wants(const FeedRequest& request, std::string_view collection) {
  if (!request.collection.empty()) return collection == request.collection;
  return !request.covers || request.covers(collection);
}

// The changes after some position in one collection, or else the drops of collections.
class ChangeSource {
 public:
  ChangeSource(const Moment& moment, const FeedRequest& request, const Collection* collection,
               FeedPosition after)
      : request_(request),
        collection_(collection),
        after_(after),
        commits_(
            moment.snapshot->NewIterator(collection != nullptr ? collection->family : kSystemFamily,
                                         ChangesFrom(std::max<Version>(after.version, 1)))) {}

  // False at the end.
  Result<bool> Next() {
    while (++next_ >= record_.changes.size() || position() <= after_) {
      if (next_ < record_.changes.size()) continue;
      std::exchange(started_, true) ? commits_->Prev() : commits_->SeekToLast();
      if (!commits_->Valid()) {
        THEMIS_TRY(commits_->status());
        return false;
      }
      THEMIS_TRY(Load());
      next_ = kBeforeFirst;
    }
    return true;
  }

  const Collection* collection() const { return collection_; }
  const ChangeRecord& record() const { return record_; }
  const StoredChange& change() const { return record_.changes[next_]; }
  FeedPosition position() const { return {version_, change().ordinal}; }
  std::string_view name() const { return collection_ != nullptr ? collection_->name : dropped_; }

 private:
  static constexpr size_t kBeforeFirst = ~size_t{0};

  Status Load() {
    version_ = VersionOfChanges(commits_->key());
    if (collection_ != nullptr) {
      THEMIS_ASSIGN(record_, ChangeRecord::Decode(commits_->value()));
      return {};
    }
    THEMIS_ASSIGN(const DropRecord drop, DropRecord::Decode(commits_->value()));
    dropped_ = drop.collection;
    record_.changes.assign(Wants(request_, dropped_) ? 1 : 0, {0, ChangeKind::kDrop});
    return {};
  }

  const FeedRequest& request_;
  const Collection* const collection_;
  const FeedPosition after_;
  const std::unique_ptr<Iterator> commits_;
  bool started_ = false;
  Version version_ = 0;
  ChangeRecord record_;
  size_t next_ = kBeforeFirst;
  std::string_view dropped_;
};

// Merges the sources of one request into one page.
class PageReader {
 public:
  PageReader(const DatabaseContext& context, const FeedRequest& request)
      : context_(context),
        request_(request),
        moment_(context.catalog.Now()),
        start_(request.after.value_or(FeedCursor{{0}, moment_.present()})),
        hears_of_every_change_(context.store.Writable().has_value()) {}

  Result<FeedPage> Read() {
    THEMIS_ASSIGN(const bool undone, IsAbandoned(*moment_.snapshot, start_.position.version));
    if (undone) {
      return Error(Code::kGone,
                   "the store was restored to a version before this cursor; export the data "
                   "again, and follow the feed from the version of that export");
    }
    THEMIS_TRY(request_.collection.empty() ? OpenAll() : OpenOne());
    FeedPage page = {.version = moment_.snapshot->version()};
    const auto comes_later = [](const auto& a, const auto& b) {
      return a->position() > b->position();
    };
    std::ranges::make_heap(sources_, comes_later);
    while (!sources_.empty() && page.changes.size() < request_.limit &&
           size_bytes_ <= request_.memory_bytes) {
      std::ranges::pop_heap(sources_, comes_later);
      THEMIS_ASSIGN(page.changes.emplace_back(), Describe(*sources_.back()));
      THEMIS_ASSIGN(const bool more, sources_.back()->Next());
      if (more) {
        std::ranges::push_heap(sources_, comes_later);
      } else {
        sources_.pop_back();
      }
    }
    page.next = page.changes.empty() ? request_.after.value_or(FeedCursor{{page.version}})
                                     : page.changes.back().cursor;
    return page;
  }

 private:
  Status OpenAll() {
    for (const auto& [name, collection] : *moment_.collections) {
      if (collection->settings.changefeed.enabled && Wants(request_, name))
        THEMIS_TRY(Open(*collection));
    }
    return OpenDrops();
  }

  Status OpenOne() {
    const Result<const Collection*> found = moment_.Find(request_.collection);
    if (!found) {
      THEMIS_ASSIGN(const bool was_dropped, ChangeSource(moment_, request_, nullptr, {0}).Next());
      return was_dropped ? OpenDrops() : found.error();
    }
    const Collection& collection = **found;
    if (!collection.settings.changefeed.enabled) {
      return Error(Code::kInvalidRequest,
                   R"(the changefeed of '{}' is switched off; set "changefeed":{{"enabled":true}})",
                   collection.name);
    }
    THEMIS_TRY(Open(collection));
    // An earlier collection of this name may have been dropped since the cursor.
    return start_.position.version < collection.created ? OpenDrops() : Status();
  }

  Status OpenDrops() {
    THEMIS_ASSIGN(const Version floor, DropFloor(*moment_.snapshot));
    if (floor <= FeedSettings().retention.HorizonAt(start_.began) || !request_.after) {
      excused_through_ = std::max(excused_through_, {floor});
    } else if (start_.position < FeedPosition{floor, 0}) {
      return Missed("some drops of collections");
    }
    THEMIS_TRY(Add(nullptr, start_.position));
    return {};
  }

  Status Open(const Collection& collection) {
    const Retention& retention = collection.settings.changefeed.retention;
    const Floors& floors = collection.floors;
    FeedPosition after = start_.position;
    if (start_.began != 0) {
      FeedPosition excused = {retention.HorizonAt(start_.began)};
      if (excused.version < collection.created) excused = {0};
      if (floors.changes_raised <= start_.began) excused = std::max(excused, floors.changes);
      excused_through_ = std::max(excused_through_, excused);
      after = std::max(after, excused);
    }
    if (floors.changes.version != 0 && after < floors.changes) return MissedIn(collection);
    if (hears_of_every_change_ &&
        FeedPosition{context_.changes.LastChange(collection.name)} <= after)
      return {};

    THEMIS_ASSIGN(const ChangeSource* source, Add(&collection, after));
    if (source == nullptr) return {};
    if (source->position().version <= retention.HorizonAt(moment_.present()))
      return MissedIn(collection);
    const Version previous = source->record().previous;
    if (previous <= after.version) return {};
    // Compaction has dropped the record before this one.
    if (start_.began == 0) return MissedIn(collection);
    excused_through_ = std::max(excused_through_, {previous});
    return {};
  }

  // Null if it has no change.
  Result<const ChangeSource*> Add(const Collection* collection, FeedPosition after) {
    auto source = std::make_unique<ChangeSource>(moment_, request_, collection, after);
    THEMIS_ASSIGN(const bool any, source->Next());
    return any ? sources_.emplace_back(std::move(source)).get() : nullptr;
  }

  Result<DocumentChange> Describe(const ChangeSource& source) {
    const FeedPosition position = source.position();
    DocumentChange change = {{position, position < excused_through_ ? start_.began : 0},
                             std::string(source.name()),
                             std::string(source.change().id),
                             source.change().kind};
    change.has_values = source.record().has_values &&
                        source.collection()->settings.changefeed.values &&
                        position.version > source.collection()->floors.values;
    if (!change.has_values) return change;
    const CollectionReader reader = moment_.ReaderOf(*source.collection());
    THEMIS_ASSIGN(change.old_value, ValueOf(reader, change, Side::kOld));
    THEMIS_ASSIGN(change.new_value, ValueOf(reader, change, Side::kNew));
    return change;
  }

  Result<std::optional<Hit>> ValueOf(const CollectionReader& reader, const DocumentChange& change,
                                     Side side) {
    const auto [version, ordinal] = change.cursor.position;
    const std::string key = ChangeValueKey(change.id, version, ordinal, side);
    std::string record;
    THEMIS_ASSIGN(const bool found, reader.snapshot->Get(reader.family, key, record));
    if (!found) return std::nullopt;
    BaseEntity scratch;
    THEMIS_ASSIGN(const StoredDocument document, OpenCopy(reader, key, change.id, record, scratch));
    size_bytes_ += document.fields.payload().size();
    return Hit::Of(document, std::nullopt);
  }

  const DatabaseContext& context_;
  const FeedRequest& request_;
  const Moment moment_;
  const FeedCursor start_;
  // False on a replica, whose commits are made by another process.
  const bool hears_of_every_change_;
  // Up to here, some collection lacks changes that were gone when the follower began.
  FeedPosition excused_through_ = {0};
  std::vector<std::unique_ptr<ChangeSource>> sources_;
  size_t size_bytes_ = 0;
};

}  // namespace

Result<FeedPage> ChangeFeed::Read(const FeedRequest& request) const {
  return PageReader(context_, request).Read();
}

void ChangeFeed::Await(const FeedRequest& request, const FeedPage& empty,
                       const ChangeSignal::Waiter& waiter) const {
  context_.changes.Await(request.collection, empty.version, waiter);
}

}  // namespace themis
