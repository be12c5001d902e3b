// Runs plans. Every plan for a query gives the same documents, so the executor can run several by
// turns and keep the answer of the first to finish.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/base/result.h"
#include "core/filter/filter.h"
#include "core/query/budget.h"
#include "core/query/id_stream.h"
#include "core/query/key_walk.h"
#include "core/query/planner.h"

namespace themis {

// Takes the documents that match.
class DocumentSink {
 public:
  virtual ~DocumentSink() = default;

  // False if it needs no more. The document lasts only for the call.
  virtual Result<bool> Accept(const StoredDocument& document) = 0;
  // Whether it looks at this top-level field.
  virtual bool Reads(std::string_view field) const = 0;
  // How many more it expects to need, so that no more are fetched.
  virtual size_t Wanted() const { return std::numeric_limits<size_t>::max(); }
};

struct PlanReport {
  std::vector<std::string> index_names;
  uint64_t keys_read = 0;  // index entries
  uint64_t documents_read = 0;
};

// One plan under way. Its arguments outlive it.
class Execution {
 public:
  Execution(const Traversal& traversal, const Filter& filter, const Plan& plan, DocumentSink& sink);

  // Does a bounded amount of work. False when it has finished.
  Result<bool> Step();
  Status Finish(const QueryBudget& budget);

  // What it has cost so far, in about the time that one index entry takes.
  uint64_t work() const;
  PlanReport report() const;

 private:
  Result<bool> StepThroughDocuments();
  Result<bool> StepThroughIds();
  Result<bool> Offer(std::string_view id, std::string_view record);

  const CollectionReader& reader_;
  const Filter& filter_;
  const Plan& plan_;
  DocumentSink& sink_;
  const FieldTest sink_reads_;
  BaseEntity scratch_;
  std::optional<RangeWalk> documents_;
  std::unique_ptr<IdStream> ids_;
  uint64_t documents_read_ = 0;
  size_t largest_record_bytes_ = 0;
};

// The plans for a query on what the reader sees.
Result<std::vector<Plan>> PlansFor(const CollectionReader& reader, const Filter& filter,
                                   const SortOrder& order, const IndexChoice& choice);

// For work that needs every match, where a scan cannot win by stopping early.
void DropRivalScan(std::vector<Plan>& plans);

struct RaceResult {
  size_t winner = 0;
  PlanReport report;  // of the winner alone
};

// Runs the plans by turns, each into the sink at its position, until one has finished.
Result<RaceResult> Race(const Traversal& traversal, const Filter& filter,
                        std::span<const Plan> plans,
                        const std::function<DocumentSink&(size_t position)>& sink_at,
                        const QueryBudget& budget);

// Calls `visit` with each matching document, in the order of their ids. Fields that have a policy
// are left out.
Status ForEachMatch(const CollectionReader& reader, const Filter& filter, const IndexChoice& choice,
                    const QueryBudget& budget,
                    const std::function<Status(const StoredDocument&)>& visit);

}  // namespace themis
