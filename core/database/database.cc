#include "core/database/database.h"

#include <chrono>
#include <future>
#include <optional>
#include <utility>

#include "core/base/log.h"
#include "core/base/periodic_task.h"
#include "core/database/attachment/attachments.h"
#include "core/database/changes/change_feed.h"
#include "core/database/collection_manager.h"
#include "core/database/context.h"
#include "core/database/history/pruner.h"
#include "core/database/index_manager.h"
#include "core/database/loss.h"
#include "core/database/snapshot_registry.h"
#include "core/database/ttl_sweeper.h"
#include "core/database/vector/vector_keeper.h"
#include "core/database/writer.h"
#include "core/entity/key_schema.h"
#include "core/store/replication.h"

namespace themis {
namespace {

constexpr std::chrono::seconds kUpkeepPause{1};
constexpr std::chrono::seconds kPruningPause{60};

}  // namespace

struct Database::Parts {
  Parts(Store& store, Jobs& jobs, const Clock& clock, const DatabaseOptions& options)
      : context(store, clock, options),
        keeper(context, jobs, provisioner, attachments),
        indexes(context, jobs, provisioner, sweeper, vectors) {}

  void StartBackgroundWork() {
    vectors.Start();
    if (context.is_replica()) {
      upkeep.emplace("upkeep", kUpkeepPause,
                     [this](const std::stop_token& /*stop*/) { context.changes.Tick(); });
      return;
    }
    sweeping.emplace("ttl", std::chrono::milliseconds(context.options.ttl_sweep_interval_ms),
                     [this](const std::stop_token& stop) {
                       const auto report = sweeper.SweepAll(stop);
                       if (report || stop.stop_requested()) return;
                       LogWarning("expired documents are left: {}", report.error().message());
                     });
    pruning.emplace("prune", kPruningPause, [this](const std::stop_token& stop) {
      const Result<uint64_t> pruned = pruner.Prune(Pruner::Extent::kWhenWorthwhile, stop);
      if (pruned || stop.stop_requested()) return;
      LogWarning("history past its retention is left: {}", pruned.error().message());
    });
    upkeep.emplace("upkeep", kUpkeepPause, [this](const std::stop_token& /*stop*/) {
      snapshots.ReleaseExpired();
      context.changes.Tick();
      Ignore(attachments.CollectLoose());  // what is left is tried again next time
      collections.RetryFiles();
      RenewLostIndexes(context, provisioner);
      reaper.Tick();
      keeper.Resume();
      indexes.ResumeBuilds();
    });
  }

  DatabaseContext context;
  Attachments attachments{context};
  Provisioner provisioner{context};
  CollectionKeeper keeper;
  CollectionManager collections{context, provisioner, keeper};
  EphemeralReaper reaper{context};
  TtlSweeper sweeper{context};
  Pruner pruner{context};
  ChangeFeed feed{context};
  SnapshotRegistry snapshots{context};
  VectorKeeper vectors{context};
  IndexManager indexes;
  Writer writer{context, provisioner};
  std::optional<PeriodicTask> sweeping;
  std::optional<PeriodicTask> pruning;
  std::optional<PeriodicTask> upkeep;
};

Result<std::unique_ptr<Database>> Database::Open(Store& store, Jobs& jobs, const Clock& clock,
                                                 const DatabaseOptions& options) {
  auto parts = std::make_unique<Parts>(store, jobs, clock, options);
  THEMIS_TRY(parts->context.catalog.Load(*store.Latest()));
  Replication* replication = store.replication();
  if (replication != nullptr) {
    replication->Watch(KeySchema::Begin(KeyKind::kDefinition),
                       [&context = parts->context] { context.changes.Tick(); });
  }
  store.OnReopen([&context = parts->context](const Snapshot& snapshot) {
    Status loaded = context.catalog.Load(snapshot);
    context.changes.Reset(snapshot.version());
    return loaded;
  });
  std::unique_ptr<Database> database(new Database(std::move(parts)));
  if (replication == nullptr) database->parts_->provisioner.Recover();
  THEMIS_TRY(database->CheckFiles(options.files));
  THEMIS_TRY(database->ApplyFiles(options.files));
  if (replication == nullptr) database->indexes().ResumeBuilds();
  database->parts_->StartBackgroundWork();
  return database;
}

Database::Database(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {}

Database::~Database() {
  parts_->sweeping.reset();
  parts_->pruning.reset();
  parts_->upkeep.reset();
  parts_->writer.WaitUntilIdle();
  parts_->context.store.OnReopen(nullptr);
  if (Replication* replication = parts_->context.store.replication())
    replication->Watch({}, nullptr);
}

const DatabaseOptions& Database::options() const { return parts_->context.options; }

Moment Database::Now() const { return parts_->context.catalog.Now(); }

Result<Moment> Database::At(std::string_view snapshot_id) const {
  if (snapshot_id.empty()) return Now();
  if (parts_->context.is_replica())
    return Error(Code::kNotLeader, "the leader keeps the snapshots");
  return parts_->snapshots.Find(snapshot_id);
}

Result<CollectionReader> Database::Read(std::string_view collection,
                                        std::string_view snapshot_id) const {
  THEMIS_ASSIGN(const Moment moment, At(snapshot_id));
  return moment.Serve(collection);
}

QueryBudget Database::NewBudget(std::stop_token stop) const {
  return {parts_->context.clock, options().query_timeout_ms, options().query_memory_bytes,
          std::move(stop)};
}

void Database::Write(WriteRequest request, WriteDone done) {
  parts_->writer.Write(std::move(request), std::move(done));
}

Result<WriteResult> Database::WriteAndWait(WriteRequest request) {
  auto promise = std::make_shared<std::promise<Result<WriteResult>>>();
  std::future<Result<WriteResult>> future = promise->get_future();
  Write(std::move(request),
        [promise](Result<WriteResult> result) { promise->set_value(std::move(result)); });
  return future.get();
}

Status Database::CheckFiles(const ConfigFiles& files) { return collections().CheckFiles(files); }
Status Database::ApplyFiles(const ConfigFiles& files) { return collections().ApplyFiles(files); }

Attachments& Database::attachments() { return parts_->attachments; }
ChangeFeed& Database::changes() { return parts_->feed; }
CollectionManager& Database::collections() { return parts_->collections; }
CollectionKeeper& Database::keeper() { return parts_->keeper; }
IndexManager& Database::indexes() { return parts_->indexes; }
Pruner& Database::pruner() { return parts_->pruner; }
SnapshotRegistry& Database::snapshots() { return parts_->snapshots; }
TtlSweeper& Database::sweeper() { return parts_->sweeper; }
VectorKeeper& Database::vectors() { return parts_->vectors; }

Result<DocumentScan> Database::Salvage(std::string_view collection, Filter filter,
                                       std::stop_token stop) {
  return SalvageCollection(parts_->context, collection, std::move(filter), std::move(stop));
}

Result<LossReport> Database::AcceptLoss(std::string_view collection, bool dry_run) {
  THEMIS_ASSIGN(LossReport report, DiscardLoss(parts_->context, collection, dry_run));
  // The loss is accepted. If mending fails now, it is logged and tried again.
  if (!dry_run) Ignore(keeper().CatchUp(std::string(collection)));
  return report;
}

void Database::CollectMetrics(MetricsWriter& out) const {
  out.Gauge("collections", "Collections that exist.",
            static_cast<double>(Now().collections->size()));
  out.Gauge("snapshots_open", "Snapshots that clients hold.",
            static_cast<double>(parts_->snapshots.size()));
  out.Counter("ttl_deleted_total", "Documents removed because they had expired.",
              parts_->context.documents_expired);
  parts_->indexes.CollectMetrics(out);
  parts_->vectors.CollectMetrics(out);
  parts_->pruner.CollectMetrics(out);
  parts_->context.changes.CollectMetrics(out);
}

}  // namespace themis
