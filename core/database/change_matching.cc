#include "core/database/change_matching.h"

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "core/entity/json.h"
#include "core/query/execution.h"

namespace themis {
namespace {

constexpr size_t kDocumentsPerCommit = 500;
constexpr size_t kBytesPerCommit = size_t{4} << 20;

class Changer {
 public:
  Changer(Database& database, const BulkChange& change, std::stop_token stop)
      : database_(database),
        change_(change),
        filter_(std::make_shared<const Filter>(change.filter)),
        budget_(database.NewBudget(std::move(stop))) {}

  const BulkChangeResult& result() const { return result_; }

  Status Run(const CollectionReader& reader) {
    result_.version = reader.version();
    THEMIS_TRY(ForEachMatch(reader, *filter_, change_.index, budget_,
                            [&](const StoredDocument& document) { return Add(document); }));
    return Commit();
  }

 private:
  Status Add(const StoredDocument& document) {
    waiting_.push_back({.action = change_.patch ? Action::kPatch : change_.deletion,
                        .collection = change_.collection,
                        .id = std::string(document.id),
                        .patch = change_.patch,
                        .only_if = filter_,
                        .matched_at = document.version});
    waiting_bytes_ += document.fields.payload().size();
    const size_t most = std::min(kDocumentsPerCommit, database_.options().max_batch_operations);
    return waiting_.size() < most && waiting_bytes_ < kBytesPerCommit ? Status() : Commit();
  }

  Status Commit() {
    if (waiting_.empty()) return {};
    waiting_bytes_ = 0;
    THEMIS_ASSIGN(const WriteResult written,
                  database_.WriteAndWait({.operations = std::exchange(waiting_, {}),
                                          .on_refusal = OnRefusal::kStop,
                                          .concern = change_.concern,
                                          .may_weaken = change_.may_weaken}));
    result_.version = written.version;
    for (const Outcome& outcome : written.outcomes) {
      if (outcome.error) return outcome.error->Within("the document " + Excerpt(outcome.id));
      if (outcome.effect == Effect::kSkipped) continue;
      ++result_.matched;
      if (outcome.effect != Effect::kUnchanged) ++result_.changed;
    }
    budget_.Renew();
    return {};
  }

  Database& database_;
  const BulkChange& change_;
  const std::shared_ptr<const Filter> filter_;
  QueryBudget budget_;
  std::vector<Operation> waiting_;
  size_t waiting_bytes_ = 0;
  BulkChangeResult result_;
};

}  // namespace

Result<BulkChangeResult> ChangeMatching(Database& database, const BulkChange& change,
                                        std::stop_token stop) {
  THEMIS_ASSIGN(const CollectionReader reader, database.Read(change.collection));
  Changer changer(database, change, std::move(stop));
  const Status status = changer.Run(reader);
  if (status) return changer.result();
  const auto changed = static_cast<int64_t>(changer.result().changed);
  if (!change.patch) return status.error().With("deleted", changed);
  return status.error()
      .With("matched", static_cast<int64_t>(changer.result().matched))
      .With("modified", changed);
}

}  // namespace themis
