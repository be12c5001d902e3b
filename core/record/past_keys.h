// The keys of what is kept beside the present (docs/history.md). Each is a kind, a subject (an id,
// or the key of an index entry) and the version of a commit, so a subject's keys lie together,
// oldest first, and subjects keep their order.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/base/version.h"
#include "core/entity/key_schema.h"
#include "core/store/family.h"

namespace themis {

std::string PastKey(KeyKind kind, std::string_view subject, Version version);
// Every key of one subject.
KeyRange PastOf(KeyKind kind, std::string_view subject);
// Comes after the keys of all lesser subjects, and before the others.
std::string PastBound(KeyKind kind, std::string_view subject);

// The version in a part of a key. Nothing if that is no integer.
std::optional<Version> VersionIn(ValueView part);

struct PastName {
  // Ignores any further parts. Fails with kCorruption.
  static Result<PastName> Of(std::string_view key);

  std::string subject;
  Version version = 0;
};

// What a kHistoryEntry holds: whether the index had the entry before that commit.
std::string EncodePresence(bool was_present);
Result<bool> DecodePresence(std::string_view record);

// A document's value before or after one change of a commit.
enum class Side : uint8_t { kOld, kNew };
std::string ChangeValueKey(std::string_view id, Version version, uint32_t ordinal, Side side);

}  // namespace themis
