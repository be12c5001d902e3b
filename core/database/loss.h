// What can be done for a collection that has lost more than its policies tolerate.
#pragma once

#include <cstdint>
#include <map>
#include <stop_token>
#include <string_view>

#include "core/base/jobs.h"
#include "core/base/result.h"
#include "core/database/context.h"
#include "core/database/loss_report.h"
#include "core/database/provisioner.h"
#include "core/query/document_scan.h"

namespace themis {

// What can still be read. Lost fields are left out of their documents.
Result<DocumentScan> SalvageCollection(DatabaseContext& context, std::string_view name,
                                       Filter filter, std::stop_token stop);

// Discards the damaged families, each whole, and marks the collection for Mend().
Result<LossReport> DiscardLoss(DatabaseContext& context, std::string_view name, bool dry_run);

// Counts the documents that are left and builds every index again. Until it has ended, clients can
// neither read nor write the collection, so none sees an expired document or passes a constraint.
Status Mend(DatabaseContext& context, const Collection& collection, const Progress& progress);

// Starts the indexes anew whose family is damaged, if its policy has rebuild_on_loss and the
// documents are whole. IndexManager::ResumeBuilds() then builds them.
void RenewLostIndexes(DatabaseContext& context, Provisioner& provisioner);

// Discards by itself the families of a collection that have been damaged for longer than
// repair_after_seconds, if all their blobs are EPHEMERAL. For one thread at a time.
class EphemeralReaper {
 public:
  explicit EphemeralReaper(DatabaseContext& context) : context_(context) {}

  void Tick();

 private:
  DatabaseContext& context_;
  std::map<FamilyId, int64_t> damaged_since_ms_;
};

}  // namespace themis
