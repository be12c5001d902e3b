// A field with a policy is stored as a part of its document: perhaps encrypted, perhaps in another
// family, perhaps for a limited time. The entity keeps its place with a stand-in, and the record
// lists its parts. So a record says how to read it, whatever the policy has become since.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/record/document_record.h"
#include "core/record/keyring.h"

namespace themis {

// In place of a family: the stand-in itself holds the part's bytes, as a binary value.
inline constexpr FamilyId kInRecord = kSystemFamily;

struct FieldPart {
  bool IsGone(const Keyring& keyring, int64_t now_ms) const {
    return (expires_ms != 0 && expires_ms <= now_ms) || keyring.IsForgotten(key);
  }

  std::string name;
  FamilyId family = kInRecord;
  std::string key;  // empty if it is not encrypted
  int64_t written_ms = 0;
  int64_t expires_ms = 0;  // 0 for never

  bool operator==(const FieldPart&) const = default;
};

std::string EncodeParts(std::span<const FieldPart> parts);
Result<std::vector<FieldPart>> DecodeParts(const StoredDocument& document);
// Null if there is none.
const FieldPart* FindPart(std::span<const FieldPart> parts, std::string_view name);

// The families that hold one of the `old` parts, and not its successor.
std::vector<FamilyId> FamiliesLeft(std::span<const FieldPart> old, std::span<const FieldPart> next);
// Each field has a family to itself, so the id is enough.
std::string PartKey(std::string_view id);

// Says which top-level fields are wanted. An empty one wants them all.
using FieldTest = std::function<bool(std::string_view name)>;

// Turns values into the bytes of parts and back, for one collection at one time.
struct PartCodec {
  using Read = std::function<Result<bool>(FamilyId, std::string_view key, std::string& value)>;

  Result<std::string> Pack(std::string_view id, const FieldPart& part, ValueView value) const;

  // A document with the wanted parts in their places, and without the
  // others. A part that has expired, or whose loss was accepted, is absent.
  // The result borrows `document` and `scratch`.
  Result<StoredDocument> Assemble(const StoredDocument& document, const FieldTest& wanted,
                                  BaseEntity& scratch) const;

  const Keyring& keyring;
  FamilyId collection = 0;  // its main family; an encrypted value opens only where it was sealed
  int64_t now_ms = 0;
  Read read;
  bool salvaging = false;  // a part that is lost is absent, and no error
  bool of_past = false;    // memory-only parts are absent
};

}  // namespace themis
