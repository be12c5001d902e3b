// Reads changes in the order of their commits. A change is committed with its document, and a
// snapshot has whole commits only, so none can appear behind a cursor.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/database/changes/change_record.h"
#include "core/database/changes/change_signal.h"
#include "core/database/changes/feed_cursor.h"
#include "core/query/query.h"

namespace themis {

struct DatabaseContext;

struct FeedRequest {
  std::string collection;                                   // empty for all
  std::function<bool(std::string_view collection)> covers;  // narrows "all", unless it is empty
  std::optional<FeedCursor> after;  // without one, it begins with the oldest change kept
  size_t limit = 100;
  size_t memory_bytes = size_t{4} << 20;  // a page ends once its values take more
};

struct DocumentChange {
  FeedCursor cursor;
  std::string collection;
  std::string id;  // empty for a drop
  ChangeKind kind = ChangeKind::kInsert;
  bool has_values = false;
  // Nothing where there was no document, or it has been purged since.
  std::optional<Hit> old_value;
  std::optional<Hit> new_value;
};

struct FeedPage {
  std::vector<DocumentChange> changes;
  FeedCursor next;
  Version version = 0;  // that it read
};

// Thread-safe. It holds nothing for a follower between two calls.
class ChangeFeed {
 public:
  explicit ChangeFeed(DatabaseContext& context) : context_(context) {}

  // May wait for a disk. Fails with kGone if a change after the cursor is no longer kept. For one
  // collection, fails with kInvalidRequest if its feed is off, and with kNotFound if it neither
  // exists nor is known to have been dropped.
  Result<FeedPage> Read(const FeedRequest& request) const;

  // For a request whose page was empty. See ChangeSignal::Await().
  void Await(const FeedRequest& request, const FeedPage& empty,
             const ChangeSignal::Waiter& waiter) const;

 private:
  DatabaseContext& context_;
};

}  // namespace themis
