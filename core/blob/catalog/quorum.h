// Who may speak for the store. Pure functions.
//
// A start needs more than half of the voters and a running server half of them, so the two sets
// always share a target, and an old disk can never pass for the present.
#pragma once

#include <optional>
#include <span>
#include <string>

#include "core/blob/catalog/journal.h"
#include "core/blob/format/label.h"

namespace themis {

// What was found at a target's location.
struct Sighting {
  enum class Kind : uint8_t {
    kUnreachable,  // an error
    kMissing,      // no such directory
    kBlank,        // no file of any store
    kUnlabelled,   // files of a store, but nothing says which
    kLabelled,
  };

  std::string location;
  bool bucket = false;
  Kind kind = Kind::kUnreachable;
  std::string problem;
  Label label;
  bool label_damaged = false;  // then `label` comes from the journal, and its term is unknown
  JournalContents journal;     // of a bucket, its image
  bool has_fragments = false;
  bool has_plain_database = false;  // of a store that ran without blob tracking
};

// Whether a running server may go on with these targets.
Status CheckMayChangeEpoch(const Membership& membership, const MemberSet& online);

// Why a labelled target must be left alone, or nothing if it is ours, however far behind.
std::optional<std::string> WhyForeign(const CatalogState& state, const Sighting& sighting);

struct StartPoint {
  CatalogStatePtr state;  // null for a new store
  uint64_t term = 1;      // higher than any in sight
  // Set if the start goes ahead without a quorum: what was missing.
  std::optional<std::string> forced;
  bool journal_damaged = false;
};

// Picks the catalog to go on from, or says which targets are needed.
Result<StartPoint> ChooseStart(std::span<const Sighting> sightings, bool force);

// For directories that hold no store: the bucket with the image to start from, or null to begin a
// new store. An image lags, so it takes `force`; and `force` never begins a store beside a bucket
// that may hold one.
Result<const Sighting*> ChooseImage(std::span<const Sighting> sightings, bool force);

// "disk1 (/mnt/a), disk2 (/mnt/b)"
std::string DescribeMembers(const Membership& membership, const MemberSet& ids);

}  // namespace themis
