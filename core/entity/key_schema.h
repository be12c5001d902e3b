// Every key is a kind, then parts. Parts keep their order bytewise and none is a prefix of
// another, so the keys that begin with some parts are one range: [key, PrefixEnd(key)).
//
//   std::string key = KeySchema::Begin(KeyKind::kIndex, index_id);
//   KeySchema::AppendValue(key, age);
//   KeySchema::AppendId(key, "alice");
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/coding.h"
#include "core/entity/value.h"

namespace themis {

// The first byte of a key. Zero belongs to the store.
enum class KeyKind : uint8_t {
  kDefinition = 0x01,
  kDroppedFamily = 0x03,
  kEntity = 0x10,
  kField = 0x11,
  kFieldExpiry = 0x12,
  kCounter = 0x13,
  // Every commit writes one. Just after the documents, it lets the tables of a load in id order
  // overlap only the last one before them, so compaction need not rewrite the others.
  kChange = 0x14,
  kDeleted = 0x15,
  kIndex = 0x20,
  kTtlIndex = 0x21,
  kUnique = 0x22,
  kView = 0x30,
  kViewGroup = 0x31,
  kViewTally = 0x32,
  kAttachmentList = 0x40,
  kAttachmentChunk = 0x41,
  kLooseChunks = 0x42,
  kHistory = 0x50,
  kHistoryField = 0x51,
  kHistoryEntry = 0x52,
  kCopyExpiry = 0x53,
  kChangeValue = 0x60,
  kChangeField = 0x61,
  kText = 0x70,
  kTextTally = 0x71,
  kTextDocument = 0x72,
  kNgram = 0x73,
  kGeo = 0x74,
  kVector = 0x75,
  kVectorLog = 0x76,
  kVectorLinks = 0x77,
  kEdgeOut = 0x78,
  kEdgeIn = 0x79,
  kGraphStamp = 0x7a,
  kMetric = 0x80,
  kSeries = 0x81,
  kSeriesTag = 0x82,
  kPointChunk = 0x83,
  kRecentPoints = 0x84,
};

enum class Direction : uint8_t { kAscending, kDescending };

class KeySchema {
 public:
  // The encoded parts from `begin` up to but not including `end`, to go after a key's prefix.
  struct Bounds {
    std::string begin;
    std::string end;
  };
  // Gives the name of an index or view for its number.
  using OwnerNames = std::function<std::string(uint32_t owner)>;

  static std::string Begin(KeyKind kind);
  // With the number of the index or view that the key belongs to.
  static std::string Begin(KeyKind kind, uint32_t owner);

  // The bytes sort as Compare() does, and values that compare equal give the same bytes.
  static void AppendValue(std::string& key, ValueView value,
                          Direction direction = Direction::kAscending);
  // The last part. It is stored as it is, so a prefix of an id gives a prefix of the key.
  static void AppendId(std::string& key, std::string_view id);

  static std::string EntityKey(std::string_view id);
  static std::string_view IdOfEntityKey(std::string_view key) { return key.substr(2); }

  // The first key after all that begin with `prefix`. Empty if there is none.
  static std::string PrefixEnd(std::string prefix);
  // Ascending parts: all of the same Rank as `value`, and all strings that begin with `prefix`.
  static Bounds RankBounds(ValueView value);
  static Bounds StringPrefixBounds(std::string_view prefix);

  // "entity:users:alice" or "idx:users:age:30:alice". Takes any bytes and gives printable text.
  static std::string Describe(std::string_view key, std::string_view collection,
                              const OwnerNames& owner_names = nullptr);
};

// Takes parts off a key, from a position between two of them. Any bytes are safe: each call gives
// nothing if the next part is malformed or of another sort.
class KeyReader {
 public:
  explicit KeyReader(std::string_view parts) : reader_(parts) {}

  std::optional<uint32_t> ReadOwner();
  // In either direction. A whole number comes back as an integer.
  std::optional<Value> ReadValue();
  // Passes one value without building it, and gives its encoded bytes.
  std::optional<std::string_view> SkipValue();
  // Passes any values and gives the id that ends the key.
  std::optional<std::string_view> ReadId();

  std::string_view rest() const { return reader_.rest(); }

 private:
  ByteReader reader_;
};

}  // namespace themis
