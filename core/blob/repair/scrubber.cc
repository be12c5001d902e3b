#include "core/blob/repair/scrubber.h"

#include <algorithm>

#include "core/base/log.h"

namespace themis {

Result<ScrubReport> Scrubber::ScrubAll(bool repair, const Progress& progress) {
  ScrubReport report;
  report.corrupt = keeper_.VerifyJournals(repair).size();
  if (repair && report.corrupt > 0)
    report.repaired = report.corrupt - keeper_.VerifyJournals(false).size();

  const CatalogStatePtr state = context_.catalog().state();
  std::vector<BlobId> verified;
  size_t done = 0;
  for (const auto& [id, listed] : state->blobs) {
    progress.report(static_cast<double>(done++) / static_cast<double>(state->blobs.size()));
    THEMIS_ASSIGN(const Verdict verdict,
                  reconciler_.Verify(id, {.limited = true, .report_only = !repair}, progress.stop));
    if (verdict.corrupt > 0 && repair)
      Ignore(reconciler_.SettleOne(id, {.limited = true}, progress.stop));
    const Survey survey = context_.survey();
    const BlobPtr blob = survey.catalog->Find(id);
    if (!blob) continue;
    ++report.checked;
    const bool whole = std::none_of(
        blob->fragments.begin(), blob->fragments.end(),
        [&](const Fragment& fragment) { return survey.damage->fragments.contains(fragment.id); });
    report.corrupt += verdict.corrupt > 0 ? 1 : 0;
    report.repaired += verdict.corrupt > 0 && whole ? 1 : 0;
    if (survey.IsLost(*blob)) report.lost.push_back(id);
    if (verdict.complete) verified.push_back(id);
  }
  NoteVerified(verified);
  context_.RequestSweep();
  return report;
}

Status Scrubber::Repair(BlobId id, const std::stop_token& stop) {
  THEMIS_ASSIGN(const Verdict verdict, reconciler_.Verify(id, {}, stop));
  THEMIS_TRY(reconciler_.SettleOne(id, {.impatient = true}, stop));
  if (verdict.complete) NoteVerified({id});
  return {};
}

void Scrubber::ScrubDue(const std::stop_token& stop) {
  const int64_t interval_ms = context_.settings()->scrub_interval_ms;
  if (interval_ms == 0) return;
  const int64_t now_ms = context_.clock().UnixMs();
  if (journals_checked_ms_ == 0) journals_checked_ms_ = now_ms;  // the start has just written them
  if (now_ms - journals_checked_ms_ >= interval_ms) {
    journals_checked_ms_ = now_ms;
    if (!keeper_.VerifyJournals(/*repair=*/true).empty())
      LogWarning("rewrote a damaged copy of the catalog");
  }

  std::erase_if(tried_ms_,
                [&](const auto& entry) { return now_ms - entry.second >= interval_ms / 4; });
  const uint64_t rings = context_.bell()->rings();
  const CatalogStatePtr state = context_.catalog().state();
  std::vector<BlobId> verified;
  for (const auto& [id, blob] : state->blobs) {
    if (now_ms - std::max(blob->verified_ms, blob->created_ms) < interval_ms ||
        tried_ms_.contains(id))
      continue;
    const Result<Verdict> verdict = reconciler_.Verify(id, {.limited = true}, stop);
    tried_ms_[id] = now_ms;
    if (verdict && verdict->complete) verified.push_back(id);
    if (stop.stop_requested() || context_.bell()->rings() != rings) break;
  }
  NoteVerified(verified);
}

// If this cannot be recorded, the blobs are only read again sooner.
void Scrubber::NoteVerified(const std::vector<BlobId>& ids) {
  if (ids.empty()) return;
  Ignore(context_.Commit([&](const CatalogState& state) -> Result<CatalogChange> {
    CatalogChange change;
    for (const BlobId id : ids) {
      const BlobPtr current = state.Find(id);
      if (!current) continue;
      auto blob = std::make_shared<BlobRecord>(*current);
      blob->verified_ms = context_.clock().UnixMs();
      change.put.push_back(std::move(blob));
    }
    return change;
  }));
}

}  // namespace themis
