#include "core/database/ttl_sweeper.h"

#include <optional>
#include <span>
#include <utility>

#include "core/database/collection_writer.h"
#include "core/query/expired.h"

namespace themis {
namespace {

constexpr size_t kBytesPerCommit = size_t{4} << 20;

// Takes ids off the front until the commit is large enough. Finding an expired document removes it.
Status ExpireSome(CollectionWriter& writer, std::span<const std::string>& ids) {
  std::string buffer;
  for (; !ids.empty() && writer.entry_bytes() < kBytesPerCommit; ids = ids.subspan(1)) {
    THEMIS_TRY(writer.Find(ids.front(), buffer));
  }
  writer.Finish();
  return {};
}

}  // namespace

Result<TtlSweeper::Report> TtlSweeper::SweepAll(const std::stop_token& stop) {
  Report report;
  std::optional<Error> failure;
  const Moment moment = context_.catalog.Now();
  for (const auto& [name, collection] : *moment.collections) {
    if (collection->indexes.ttl_indexes().empty()) continue;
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
  THEMIS_ASSIGN(const CollectionReader reader, context_.catalog.Now().Read(collection));
  const auto remove = [&](std::span<const std::string> ids) -> Status {
    while (!ids.empty()) {
      uint64_t expired = 0;
      const auto expire = [&](Transaction& transaction) -> Status {
        THEMIS_ASSIGN(CollectionPtr current, context_.catalog.Still(collection, reader.family));
        CollectionWriter writer(context_, transaction, std::move(current));
        THEMIS_TRY(ExpireSome(writer, ids));
        expired = writer.expired();
        return {};
      };
      THEMIS_TRY(context_.store.Commit({.frees_space = true}, expire));
      deleted += expired;
    }
    return {};
  };
  return ForEachExpiredId(reader, context_.UnhurriedBudget(stop), remove);
}

}  // namespace themis
