// The step from the layout that a blob has to the one that its policy wants. A pure function.
#pragma once

#include <optional>
#include <vector>

#include "core/blob/state/survey.h"

namespace themis {

struct RepairPlan {
  // Either the whole blob is encoded anew, or some fragments are made again.
  bool recode = false;
  Layout layout;
  bool compress = false;
  Tier tier = Tier::kHot;
  // For each fragment, where to write it, or zero to leave it. For an open log, all its holders.
  std::vector<MemberId> targets;
};

// Nothing if the blob is as good as the targets allow, or cannot be read. Unless `impatient`, a
// fragment on a target that is expected back stays there.
std::optional<RepairPlan> PlanRepair(const Survey& survey, const BlobRecord& blob, bool impatient);

}  // namespace themis
