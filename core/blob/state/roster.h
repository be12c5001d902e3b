// The targets as they are now.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/blob/catalog/catalog_state.h"
#include "core/blob/target/disk.h"

namespace themis {

enum class TargetState : uint8_t { kOnline, kOffline, kBlank, kForeign, kDraining };

constexpr std::string_view NameOf(TargetState state) {
  constexpr Names<5> kNames = {"online", "offline", "blank", "foreign", "draining"};
  return kNames.at(static_cast<size_t>(state));
}

struct RosterEntry : Member {
  MemberId member = 0;  // zero if the location is configured, but nothing there has joined
  uint64_t capacity_bytes = 0;
  DiskPtr disk;  // null unless it was serving when this was made
  // If it is not serving: what is there, why, and since when by the steady clock.
  TargetState found = TargetState::kOffline;
  std::string problem;
  int64_t away_since_ms = 0;

  bool online() const { return disk && disk->alive(); }
  bool leaving() const { return phase != MemberPhase::kActive; }
  TargetState state() const {
    if (!online() && found != TargetState::kOffline) return found;
    if (leaving()) return TargetState::kDraining;
    return online() ? TargetState::kOnline : TargetState::kOffline;
  }
};

struct Roster {
  std::vector<RosterEntry> entries;

  // Null if there is none.
  const RosterEntry* Find(MemberId member) const {
    for (const RosterEntry& entry : entries) {
      if (entry.member == member && member != 0) return &entry;
    }
    return nullptr;
  }
  // Null unless it is online.
  DiskPtr DiskOf(MemberId member) const {
    const RosterEntry* entry = Find(member);
    return entry != nullptr && entry->online() ? entry->disk : nullptr;
  }
  Result<const RosterEntry*> FindNamed(std::string_view id) const {
    for (const RosterEntry& entry : entries) {
      if (entry.name == id) return &entry;
    }
    return Error(Code::kNotFound, "there is no target \"{}\"", id);
  }
};

using RosterPtr = std::shared_ptr<const Roster>;

}  // namespace themis
