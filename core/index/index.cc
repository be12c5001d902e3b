#include "core/index/index.h"

#include "core/base/coding.h"
#include "core/record/record_format.h"

namespace themis {

std::string_view IndexClassName(IndexClass index_class) {
  return index_class == IndexClass::kView ? "view" : "index";
}

std::string_view IndexClassPlural(IndexClass index_class) {
  return index_class == IndexClass::kView ? "views" : "indexes";
}

size_t IndexEntries::size_bytes() const {
  constexpr size_t kOverheadBytes = 100;
  size_t total = 0;
  for (const IndexEntry& entry : entries) {
    total += entry.key.size() + entry.value.size() + kOverheadBytes;
  }
  return total;
}

std::vector<KeyRange> Index::Ranges() const {
  std::vector<KeyRange> ranges;
  ranges.reserve(key_kinds_.size());
  for (const KeyKind kind : key_kinds_) ranges.push_back(KeyRange::WithPrefix(KeyPrefix(kind)));
  return ranges;
}

Result<std::string_view> IdOfEntry(std::string_view key) {
  KeyReader reader(key.substr(1));
  if (reader.ReadOwner()) {
    if (const std::optional<std::string_view> id = reader.ReadId()) return *id;
  }
  return Error(Code::kCorruption, "an index entry is malformed; rebuild the index");
}

std::string EncodeTally(uint64_t count) {
  std::string record(1, kRecordFormat);
  PutVarint(record, count);
  return record;
}

Result<uint64_t> DecodeTally(std::string_view record) {
  THEMIS_ASSIGN(const std::string_view body, RecordBody(record, "a group's count"));
  ByteReader reader(body);
  const uint64_t count = reader.Varint();
  if (!reader.ok()) return Error(Code::kCorruption, "a group's count is cut short");
  return count;
}

}  // namespace themis
