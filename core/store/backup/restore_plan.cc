#include "core/store/backup/restore_plan.h"

#include <algorithm>
#include <limits>
#include <map>

namespace themis {
namespace {

using BackupList = std::span<const BackupSummary>;
using Segments = std::span<const ArchiveSegment>;

constexpr Version kLatest = std::numeric_limits<Version>::max();

// Of those that are whole, the latest with a version in the range.
const BackupSummary* FindBackup(BackupList backups, Version from, Version to) {
  const BackupSummary* found = nullptr;
  for (const BackupSummary& backup : backups) {
    if (!backup.problem.empty() || backup.version < from || backup.version > to) continue;
    if (found == nullptr || backup.version >= found->version) found = &backup;
  }
  return found;
}

// The one with the latest commit at or before `until`.
const ArchiveSegment* FindSegment(Segments segments, Version until) {
  auto next = std::ranges::upper_bound(segments, until, {}, &ArchiveSegment::first);
  const ArchiveSegment* found = nullptr;
  while (next != segments.begin() && (found == nullptr || found->last < until)) {
    --next;
    if (found == nullptr || next->last > found->last) found = &*next;
  }
  return found;
}

// The latest few unbroken stretches.
std::string WhatIsCovered(BackupList backups, Segments segments) {
  constexpr size_t kMaxShown = 5;
  std::map<Version, Version> starts;  // by where they lead
  const auto add = [&](Version version) {
    const auto stretch = starts.try_emplace(ReachOf(version, segments), version).first;
    stretch->second = std::min(stretch->second, version);
  };
  if (!segments.empty() && segments.front().previous == 0) add(segments.front().first);
  for (const BackupSummary& backup : backups) {
    if (backup.problem.empty()) add(backup.version);
  }
  if (starts.empty()) return "no moment can be restored, because there is no whole backup";
  while (starts.size() > kMaxShown) starts.erase(starts.begin());
  std::string text;
  for (const auto& [end, start] : starts) {
    text += text.empty() ? "--until can be " : ", or ";
    if (start != end) text += fmt::format("from {} to ", DescribeVersion(start));
    text += DescribeVersion(end);
  }
  return text;
}

// Nothing but a later commit can show that none came between `last` and the goal.
bool IsStillAt(Version last, const RestoreGoal& goal, Segments segments) {
  if (!goal.until || last >= *goal.until) return true;
  if (goal.by_time && UnixMsOf(last) == UnixMsOf(*goal.until)) return true;
  return std::ranges::any_of(segments, [&](const ArchiveSegment& segment) {
    return segment.previous == last && segment.first > *goal.until;
  });
}

Result<RestorePlan> WalkBack(BackupList backups, Segments segments, Version until) {
  RestorePlan plan;
  const BackupSummary* backup = FindBackup(backups, until, until);
  while (backup == nullptr && until != 0) {
    const ArchiveSegment* segment = FindSegment(segments, until);
    if (segment == nullptr || !segment->Spans(until)) {
      return Error(Code::kDataLost,
                   "the WAL archive has a gap: the commits up to {} are missing, and no backup "
                   "has them",
                   DescribeVersion(until));
    }
    plan.steps.push_back({*segment, until});
    backup = FindBackup(backups, segment->first, until);
    until = segment->previous;
    if (backup == nullptr) backup = FindBackup(backups, until, until);
  }
  if (backup != nullptr) plan.backup = *backup;
  std::ranges::reverse(plan.steps);
  return plan;
}

Result<RestorePlan> PlanWith(BackupList backups, Segments segments, Version newest,
                             const RestoreGoal& goal) {
  const Version until = goal.until.value_or(kLatest);
  Version last = 0;
  if (const BackupSummary* backup = FindBackup(backups, 0, until)) last = backup->version;
  if (const ArchiveSegment* segment = FindSegment(segments, until)) {
    last = std::max(last, std::min(segment->last, until));
  }
  if (last == 0) return Error(Code::kNotFound, "nothing there is as old as that");
  if (!goal.until && newest > last) {
    return Error(Code::kDataLost, "the WAL archive went on to {}, and its end is missing",
                 DescribeVersion(newest));
  }
  if (!IsStillAt(last, goal, segments)) {
    return Error(Code::kNotFound, "what happened between {} and that moment is not archived",
                 DescribeVersion(last));
  }
  return WalkBack(backups, segments, last);
}

}  // namespace

Result<RestorePlan> PlanRestore(BackupList backups, Segments segments, Version newest,
                                const RestoreGoal& goal) {
  if (backups.empty() && segments.empty()) return Error(Code::kNotFound, "there is no backup");
  if (goal.backup) {
    const auto chosen = std::ranges::find(backups, *goal.backup, &BackupSummary::id);
    if (chosen == backups.end()) {
      return Error(Code::kNotFound, "there is no backup {}", *goal.backup);
    }
    backups = {&*chosen, 1};
  }
  // How late a damaged backup was is not known, so an earlier state could pass for the latest.
  if (!backups.empty() && !backups.back().problem.empty() && (goal.backup || !goal.until)) {
    return Error(Code::kDataLost, "backup {} is damaged: {}{}", backups.back().id,
                 backups.back().problem,
                 goal.backup ? "" : "; " + WhatIsCovered(backups, segments));
  }
  if (goal.backup && !goal.until) return RestorePlan{backups.front()};
  Result<RestorePlan> plan = PlanWith(backups, segments, newest, goal);
  if (plan && goal.backup && !plan->backup) {
    return Error(Code::kNotFound, "backup {} does not lead to that moment; leave out --backup",
                 *goal.backup);
  }
  if (plan) return plan;
  return Error(plan.error().code(), "{}; {}", plan.error().message(),
               WhatIsCovered(backups, segments));
}

std::vector<ArchiveSegment> SegmentsAfter(Version version, Segments segments) {
  std::vector<ArchiveSegment> reached;
  const auto is_reached = [&](Version previous) {
    if (previous <= version) return previous == version;
    const ArchiveSegment* holder = FindSegment(reached, previous);
    return holder != nullptr && holder->Spans(previous);
  };
  for (const ArchiveSegment& segment : segments) {
    if (segment.last > version && (segment.Spans(version) || is_reached(segment.previous))) {
      reached.push_back(segment);
    }
  }
  return reached;
}

Version ReachOf(Version version, Segments segments) {
  Version reach = version;
  for (const ArchiveSegment& segment : SegmentsAfter(version, segments)) {
    reach = std::max(reach, segment.last);
  }
  return reach;
}

}  // namespace themis
