#include "core/blob/repair/repair_plan.h"

#include <algorithm>

#include "core/blob/catalog/plain_file.h"

namespace themis {
namespace {

class Planner {
 public:
  Planner(const Survey& survey, const BlobRecord& blob, bool impatient)
      : survey_(survey),
        blob_(blob),
        policy_(survey.PolicyOf(blob)),
        health_(survey.Assess(blob, policy_)) {
    MemberSet holders;
    for (const Fragment& fragment : blob.fragments) {
      const RosterEntry* target = survey.roster->Find(fragment.member);
      if (target == nullptr) continue;
      holders.insert(fragment.member);
      leaving_ = leaving_ || target->leaving();
      if (!impatient && blob.form != BlobForm::kOpenLog && survey.IsExpectedBack(*target)) {
        awaited_.insert(fragment.member);
      }
    }
    online_ = survey.Candidates(holders);
  }

  std::optional<RepairPlan> Plan() const {
    if (health_.health == BlobHealth::kLost || health_.out_of_reach) return std::nullopt;
    if (blob_.form == BlobForm::kSegmented) return std::nullopt;  // recovery rewrites it
    const Placement now = Place(policy_, online_, blob_.id);
    if (now.targets.empty()) return std::nullopt;
    if (blob_.form == BlobForm::kOpenLog) return PlanLog(now);
    if (IsPlainFile(blob_)) return Recode(now);

    std::vector<TargetOffer> hoped_for = online_;
    for (const MemberId id : awaited_)
      hoped_for.push_back(survey_.OfferOf(*survey_.roster->Find(id), true));
    const Placement ideal = Place(policy_, hoped_for, blob_.id);
    std::optional<RepairPlan> plan;
    if (ideal.layout == blob_.layout && policy_.compress == blob_.compressed) {
      plan = Rebuild(ideal.targets, survey_.TierOf(policy_, ideal));
    } else if (leaving_ || now.layout == survey_.book->Attainable(policy_) ||
               (awaited_.empty() && now.layout.tolerance() > health_.tolerates)) {
      return Recode(now);
    } else {
      plan = Rebuild(WhereItIs(), blob_.tier());
    }
    // A closed log has frames, not blocks, so the only way to mend it is to seal it.
    if (plan && blob_.form == BlobForm::kClosedLog) return Recode(now);
    return plan;
  }

 private:
  bool IsKept(const Fragment& fragment) const {
    return survey_.StateOf(fragment) == FragmentState::kGood || awaited_.contains(fragment.member);
  }

  std::optional<RepairPlan> PlanLog(const Placement& placement) const {
    const bool settled =
        placement.layout == blob_.layout && policy_.tier == blob_.tier() &&
        std::all_of(blob_.fragments.begin(), blob_.fragments.end(), [&](const Fragment& copy) {
          return IsKept(copy) &&
                 std::count(placement.targets.begin(), placement.targets.end(), copy.member) > 0;
        });
    if (settled) return std::nullopt;
    return RepairPlan{
        .layout = placement.layout, .tier = policy_.tier, .targets = placement.targets};
  }

  RepairPlan Recode(const Placement& placement) const {
    return {true, placement.layout, policy_.compress, survey_.TierOf(policy_, placement),
            placement.targets};
  }

  // The holders that can stay, then any other directories.
  std::vector<MemberId> WhereItIs() const {
    std::vector<MemberId> targets;
    for (const Fragment& fragment : blob_.fragments) {
      if (IsKept(fragment) || survey_.roster->DiskOf(fragment.member))
        targets.push_back(fragment.member);
    }
    for (const TargetOffer& candidate : online_) {
      if (!candidate.holds_fragment && !candidate.bucket) targets.push_back(candidate.id);
    }
    targets.resize(std::min(targets.size(), blob_.fragments.size()));
    return targets;
  }

  // Gives each of `targets` a fragment, leaving in place those that are there already.
  std::optional<RepairPlan> Rebuild(std::vector<MemberId> targets, Tier tier) const {
    RepairPlan plan{false, blob_.layout, blob_.compressed, tier,
                    std::vector<MemberId>(blob_.fragments.size())};
    std::vector<size_t> homeless;
    for (size_t index = 0; index < blob_.fragments.size(); ++index) {
      const Fragment& fragment = blob_.fragments[index];
      const auto home = std::find(targets.begin(), targets.end(), fragment.member);
      if (home == targets.end()) {
        homeless.push_back(index);
        continue;
      }
      targets.erase(home);
      if (!IsKept(fragment)) plan.targets[index] = fragment.member;
    }
    for (size_t i = 0; i < homeless.size() && i < targets.size(); ++i)
      plan.targets[homeless[i]] = targets[i];
    const bool idle =
        std::all_of(plan.targets.begin(), plan.targets.end(), [](MemberId id) { return id == 0; });
    if (idle && tier == blob_.tier()) return std::nullopt;
    return plan;
  }

  const Survey& survey_;
  const BlobRecord& blob_;
  const Policy policy_;
  const Assessment health_;
  std::vector<TargetOffer> online_;
  MemberSet awaited_;
  bool leaving_ = false;
};

}  // namespace

std::optional<RepairPlan> PlanRepair(const Survey& survey, const BlobRecord& blob, bool impatient) {
  return Planner(survey, blob, impatient).Plan();
}

}  // namespace themis
