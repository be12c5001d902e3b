#include "core/database/transfer/import.h"

#include <algorithm>
#include <future>
#include <utility>

#include "core/database/collection.h"
#include "core/database/database.h"
#include "core/database/transfer/records.h"

namespace themis {
namespace {

constexpr size_t kMaxBatchRecords = 1'000;
constexpr size_t kMaxBatchBytes = size_t{2} << 20;
constexpr size_t kMaxListed = 100;

Action ActionFor(OnConflict on_conflict) {
  if (on_conflict == OnConflict::kReplace) return Action::kPut;
  return on_conflict == OnConflict::kSkip ? Action::kInsertIfAbsent : Action::kInsert;
}

// Fills one batch while the one before it commits.
class Importer final : public RecordSink {
 public:
  Importer(Database& database, std::string_view collection, const ImportOptions& options)
      : database_(database),
        collection_(collection),
        options_(options),
        max_batch_records_(std::min(kMaxBatchRecords, database.options().max_batch_operations)) {}

  Status Add(int64_t line, Result<Document> record) override {
    if (!record) return Refuse(line, record.error());
    batch_bytes_ += record->fields.bytes().size();
    batch_lines_.push_back(line);
    batch_.push_back({.action = ActionFor(options_.on_conflict),
                      .collection = collection_,
                      .id = std::move(record->id).value_or(""),
                      .fields = std::move(record->fields)});
    return batch_.size() < max_batch_records_ && batch_bytes_ < kMaxBatchBytes ? Status() : Send();
  }

  void Warn(std::string warning) override {
    if (report_.warnings.size() < kMaxListed) report_.warnings.push_back(std::move(warning));
  }

  // Commits what was read before the reading ended. A fault in that came first in the file.
  Result<ImportReport> Finish(const Status& reading) {
    Status status = Send();
    if (status) status = Collect();
    if (status) status = reading;
    if (!status) return status.error().With("imported", report_.imported);
    if (bad_records_ > kMaxListed) {
      report_.warnings.push_back(
          fmt::format("{} records had errors; the first {} are listed", bad_records_, kMaxListed));
    }
    return std::move(report_);
  }

 private:
  Status Refuse(int64_t line, const Error& error) {
    if (options_.on_error == OnError::kStop) {
      if (error.code() != Code::kAlreadyExists) return AtLine(line, error);
      return AtLine(line, Error(error.code(), "{}; on_conflict=skip or replace gets past this",
                                error.message()));
    }
    ++report_.skipped;
    ++bad_records_;
    // A refused write is heard of later than a bad record that follows it.
    std::vector<ImportReport::BadRecord>& errors = report_.errors;
    errors.insert(std::find_if(errors.begin(), errors.end(),
                               [line](const auto& listed) { return listed.line > line; }),
                  {line, error.message()});
    if (errors.size() > kMaxListed) errors.pop_back();
    return {};
  }

  Status Send() {
    WriteRequest request{
        .operations = std::exchange(batch_, {}),
        .on_refusal = options_.on_error == OnError::kStop ? OnRefusal::kStop : OnRefusal::kContinue,
        .concern = options_.concern,
        .may_weaken = options_.may_weaken};
    std::vector<int64_t> lines = std::exchange(batch_lines_, {});
    batch_bytes_ = 0;
    THEMIS_TRY(Collect());
    if (lines.empty()) return {};
    sent_lines_ = std::move(lines);
    auto promise = std::make_shared<std::promise<Result<WriteResult>>>();
    sent_ = promise->get_future();
    database_.Write(std::move(request), [promise](Result<WriteResult> result) {
      promise->set_value(std::move(result));
    });
    return {};
  }

  // Waits for the batch under way.
  Status Collect() {
    if (!sent_.valid()) return {};
    const Result<WriteResult> result = sent_.get();
    if (!result) return AtLine(sent_lines_.front(), result.error());
    report_.version = result->version;
    for (size_t i = 0; i < result->outcomes.size(); ++i) {
      const Outcome& outcome = result->outcomes[i];
      if (outcome.error) {
        THEMIS_TRY(Refuse(sent_lines_[i], *outcome.error));
      } else {
        ++(outcome.effect == Effect::kSkipped ? report_.skipped : report_.imported);
      }
    }
    return {};
  }

  Database& database_;
  const std::string collection_;
  const ImportOptions& options_;
  const size_t max_batch_records_;

  std::vector<Operation> batch_;
  std::vector<int64_t> batch_lines_;
  size_t batch_bytes_ = 0;
  std::future<Result<WriteResult>> sent_;
  std::vector<int64_t> sent_lines_;

  ImportReport report_;
  size_t bad_records_ = 0;
};

}  // namespace

Result<ImportReport> Import(Database& database, std::string_view collection, ChunkSource file,
                            ImportOptions options) {
  THEMIS_TRY(CheckName("collection", collection));
  options.limits = database.options().document;
  Importer importer(database, collection, options);
  return importer.Finish(ReadRecords(std::move(file), options, importer));
}

}  // namespace themis
