#include "core/database/ttl_sweeper.h"

#include <algorithm>
#include <optional>
#include <span>
#include <utility>

#include "core/database/collection_writer.h"
#include "core/database/history/copy_upkeep.h"
#include "core/query/expired.h"

namespace themis {
namespace {

constexpr size_t kIdsPerVisit = 500;

Status SweepFields(DatabaseContext& context, const Collection& collection, const Moment& moment,
                   const QueryBudget& budget, Tidying& done) {
  for (const FamilyId home : collection.DocumentFamilies()) {
    const auto keys =
        moment.snapshot->NewIterator(home, FieldsExpiredBy(KeyKind::kFieldExpiry, moment.now_ms));
    for (keys->SeekToFirst(); keys->Valid();) {
      THEMIS_TRY(budget.Check());
      std::vector<std::string> ids;
      for (; keys->Valid() && ids.size() < kIdsPerVisit; keys->Next()) {
        ids.emplace_back(KeyReader(keys->key().substr(1)).ReadId().value_or(""));
      }
      THEMIS_TRY(TidyDocuments(context, collection, ids, done));
    }
    THEMIS_TRY(keys->status());
  }
  return ExpireFieldsOfCopies(context, collection, moment, budget);
}

}  // namespace

Result<TtlSweeper::Report> TtlSweeper::SweepAll(const std::stop_token& stop) {
  Report report;
  std::optional<Error> failure;
  const Moment moment = context_.catalog.Now();
  for (const auto& [name, collection] : *moment.collections) {
    const Status status = Sweep(name, report.deleted, stop);
    if (status || status.error().code() == Code::kNotFound) continue;
    if (status.error().code() == Code::kDataLost) {
      report.damaged.push_back(name);
    } else if (!failure) {
      failure = status.error().Within(fmt::format("sweeping '{}'", name));
    }
  }
  if (failure) return failure->With("deleted", static_cast<int64_t>(report.deleted));
  return report;
}

Status TtlSweeper::Sweep(std::string_view collection, uint64_t& deleted,
                         const std::stop_token& stop) {
  const Moment moment = context_.catalog.Now();
  THEMIS_ASSIGN(const Collection* found, moment.Find(collection));
  if (found->mending) return {};
  const QueryBudget budget = context_.UnhurriedBudget(stop);
  Tidying done;
  Status status = ForEachExpiredId(
      moment.ReaderOf(*found), budget,
      [&](std::span<const std::string> ids) { return TidyDocuments(context_, *found, ids, done); });
  const auto expires = [](const auto& field) { return field.second.ttl_ms != 0; };
  if (status && std::ranges::any_of(found->settings.policy.fields, expires)) {
    status = SweepFields(context_, *found, moment, budget, done);
  }
  deleted += done.expired;
  return status;
}

}  // namespace themis
