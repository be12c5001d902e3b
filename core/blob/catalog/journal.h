// The embedded catalog's file on one directory: a checkpoint, then a record for each change.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "core/blob/catalog/catalog_record.h"
#include "core/blob/target/disk.h"

namespace themis {

inline constexpr const char* kJournalFile = "catalog";

struct JournalContents {
  uint64_t store = 0;
  MemberId member = 0;
  // As of the last record that could be read. Null if not even the checkpoint could.
  CatalogStatePtr state;
  // Records that had been synced are unreadable, so the state may be behind. A torn tail is no
  // damage.
  bool damaged = false;
};

// Fails only with kUnsupportedFormat.
Result<JournalContents> ParseJournal(std::string_view bytes);

// A whole file. `checkpoint` is the encoded record of all of `state`.
std::string EncodeJournal(MemberId member, const CatalogState& state, std::string_view checkpoint);

// Makes the steps that write one member's journal. They must run in order, and none after a
// failure.
class JournalWriter {
 public:
  // Replaces the file with EncodeJournal().
  IoStep Rewrite(MemberId member, const CatalogState& state, std::string_view checkpoint);
  IoStep Append(std::string_view record);

  // Whether the changes have outgrown the checkpoint, or there is none yet.
  bool wants_checkpoint() const;

 private:
  std::shared_ptr<std::unique_ptr<TargetWriter>> file_;
  uint32_t seed_ = 0;
  uint64_t checkpoint_bytes_ = 0;
  uint64_t size_bytes_ = 0;
};

}  // namespace themis
