// A document lives in exactly one family: its collection's main one, or that of its own policy.
// This file makes them read as one.
#pragma once

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "core/base/result.h"
#include "core/store/snapshot.h"

namespace themis {

// Asks each home in turn. Any hit answers, even if another home cannot be read; without a hit, such
// a failure is the answer, as the document might be there. `get` gives a Result<bool>.
template <typename Get>
Result<bool> ProbeHomes(std::span<const FamilyId> homes, const Get& get) {
  Result<bool> answer = false;
  for (const FamilyId home : homes) {
    Result<bool> found = get(home);
    if (found && *found) return true;
    if (!found && answer) answer = std::move(found);
  }
  return answer;
}

// A snapshot in which the first home seems to hold the documents of them all.
SnapshotPtr JoinHomes(SnapshotPtr snapshot, std::vector<FamilyId> homes);

// Every key once, in order. It fails if any of them does. Unlike other iterators it cannot turn
// round: Next() must follow a forward seek and Prev() a backward one.
std::unique_ptr<Iterator> MergeIterators(std::vector<std::unique_ptr<Iterator>> iterators);

}  // namespace themis
