// A commit as the WAL has it. RocksDB's own records name column families by numbers that mean
// nothing in another store, and cannot show that one is missing. So each batch begins with a mark:
// its version, the version before it, and the family behind each number.
#pragma once

#include <rocksdb/write_batch.h>

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/base/version.h"
#include "core/store/family.h"

namespace themis {

struct CommitMark {
  Version previous = 0;  // zero in a store's first commit
  Version version = 0;
  std::map<uint32_t, FamilyId> families;  // by column family number

  std::string Encode() const;
};

struct LoggedWrite {
  enum class Kind : uint8_t { kPut, kDelete, kDeleteRange };

  Kind kind = Kind::kPut;
  FamilyId family = kSystemFamily;
  std::string_view key;
  std::string_view value;  // or the end of the range
};

struct LoggedCommit {
  CommitMark mark;
  std::vector<LoggedWrite> writes;  // in their order
};

// The writes are views of `batch`. Gives nothing for a batch without a mark, such as the empty one
// that RocksDB writes after a recovery. Fails with kCorruption or kUnsupportedFormat.
Result<std::optional<LoggedCommit>> DecodeCommit(const rocksdb::WriteBatch& batch);

}  // namespace themis
