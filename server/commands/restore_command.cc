#include <charconv>

#include "core/base/log.h"
#include "core/blob/blob_stats.h"
#include "core/blob/manager.h"
#include "core/cluster/etcd_catalog.h"
#include "core/store/backup/restore.h"
#include "server/backup_options.h"
#include "server/cluster_node.h"
#include "server/commands/offline_commands.h"
#include "server/config/cluster_settings.h"
#include "server/config/redundancy_settings.h"
#include "server/definitions.h"
#include "server/options.h"
#include "server/process.h"

namespace themis {
namespace {

using Targets = std::vector<std::shared_ptr<Target>>;

// Any smaller number is more likely Unix seconds or milliseconds.
constexpr Version kSmallestVersion = FirstVersionAt(86'400'000);

Result<RestoreGoal> GoalOf(const RestoreArguments& arguments) {
  RestoreGoal goal{.backup = arguments.backup};
  if (!arguments.until) return goal;
  const std::string& text = *arguments.until;
  Version version = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), version);
  if (error == std::errc() && end == text.data() + text.size() && version >= kSmallestVersion) {
    goal.until = version;
  } else if (const std::optional<int64_t> time_ms = ParseTime(text); time_ms && *time_ms >= 0) {
    goal.until = FirstVersionAt(*time_ms + 1) - 1;
    goal.by_time = true;
  } else {
    return Error(
        Code::kInvalidRequest,
        "--until takes a version or an RFC 3339 time such as 2026-03-01T12:00:00Z, not '{}'", text);
  }
  return goal;
}

// Gives those that are known to be empty. A bucket that does not answer joins later, as at a start.
Result<Targets> RequireEmpty(const std::vector<TargetSpec>& specs) {
  Targets empty;
  for (const TargetSpec& spec : specs) {
    Target& target = *spec.target;
    const Status attached = target.Attach(/*create=*/false);
    const Result<std::vector<TargetEntry>> files = attached ? target.List() : attached.error();
    target.Detach();
    if (!files && files.error().code() != Code::kNotFound) {
      if (!target.is_bucket()) return files.error();
      fmt::print("warning: {}\n", EscapeControls(files.error().message()));
      continue;
    }
    if (files && !files->empty()) {
      return Error(Code::kAlreadyExists,
                   "{} is not empty; a restore goes only into empty targets, so name others or "
                   "move these away",
                   target.location());
    }
    empty.push_back(spec.target);
  }
  return empty;
}

// What cannot be removed is marked as unfinished, and never opens.
void Clear(const Targets& targets) {
  for (const std::shared_ptr<Target>& target : targets) {
    if (!target->Attach(/*create=*/false)) continue;
    for (const TargetEntry& file : target->List().value_or(std::vector<TargetEntry>())) {
      Ignore(target->Remove(file.name));
    }
    target->Detach();
  }
}

// The catalog that held the collections' rules is gone, but their definitions have them too.
Status AdoptRules(const Snapshot& restored, BlobRedundancyManager* blobs) {
  THEMIS_ASSIGN(const Collections collections, ReadDefinitions(restored));
  RulesByCollection rules;
  for (const auto& [name, collection] : collections) {
    if (CollectionRules own = collection->Rules(); own != CollectionRules()) rules[name] = own;
  }
  if (blobs != nullptr) return blobs->RestoreRules(std::move(rules));
  for (const auto& [name, own] : rules) {
    fmt::print("warning: the policy of '{}' applies only once blob tracking is on\n", name);
  }
  return {};
}

void PrintSafety(const BlobRedundancyManager& blobs) {
  const BlobStats stats = SumBlobs(blobs.survey(), [](const BlobRecord&) { return true; });
  if (const uint64_t degraded = stats.count(BlobHealth::kDegraded); degraded > 0) {
    fmt::print(
        "warning: these targets do not meet the policy of {} blobs, which stay degraded until more "
        "are added\n",
        degraded);
  }
  fmt::print("Lost targets that it tolerates: {}.\n", stats.tolerates.value_or(0));
}

// Null outside a cluster.
Result<std::shared_ptr<SharedCatalog>> NewCluster(const Settings& settings,
                                                  const RedundancySettings& redundancy) {
  if (!redundancy.in_cluster) return nullptr;
  THEMIS_ASSIGN(const ClusterOptions options, ClusterOptionsOf(settings));
  THEMIS_ASSIGN(std::shared_ptr<SharedCatalog> catalog, JoinCluster(options));
  if (catalog->elected() && catalog->state()->membership->store == 0) return catalog;
  return Error(Code::kAlreadyExists,
               "etcd has a cluster '{}' already; a restore begins a new one, so set another "
               "cluster.name",
               options.name);
}

Result<RestoreOutcome> Fill(const Settings& settings, const RedundancySettings& redundancy,
                            StoreOptions options, const BackupPlace& place, const RestorePlan& plan,
                            bool& began) {
  std::unique_ptr<BlobRedundancyManager> blobs;
  if (redundancy.blob_tracking) {
    THEMIS_ASSIGN(std::shared_ptr<SharedCatalog> catalog, NewCluster(settings, redundancy));
    THEMIS_ASSIGN(blobs, BlobRedundancyManager::Open({.settings = redundancy.blobs,
                                                      .shared = std::move(catalog),
                                                      .io_timeout_ms = redundancy.io_timeout_ms}));
    if (!blobs->files().Names().empty()) {
      return Error(Code::kAlreadyExists, "the catalog already names a store's files");
    }
  }
  began = true;
  options.blobs = blobs.get();
  options.plain_directory = redundancy.blobs.targets.front().target->location();
  const auto adopt = [&](const Snapshot& restored) { return AdoptRules(restored, blobs.get()); };
  Result<RestoreOutcome> outcome = Restore(place, plan, options, adopt);
  if (outcome && blobs) PrintSafety(*blobs);
  return outcome;
}

}  // namespace

Status RunRestore(const SettingsSources& sources, const RestoreArguments& arguments) {
  THEMIS_ASSIGN(const RestoreGoal goal, GoalOf(arguments));
  THEMIS_ASSIGN(const Settings settings, LoadSettings(sources));
  LimitHugePages(settings.memory_mb);
  THEMIS_ASSIGN(const StoreOptions options, StoreOptionsOf(settings));
  THEMIS_ASSIGN(RedundancySettings redundancy, LoadRedundancySettings(settings));
  if (!redundancy.blob_tracking) redundancy.blobs.targets.resize(1);
  SetLogLevel(LogLevel::kError);
  const BackupPlace place = BackupPlaceOf(settings);
  if (place.empty()) {
    return Error(Code::kInvalidRequest, "say where the backups are with --from DIR");
  }
  const std::string failure = fmt::format("cannot restore from {}", place.name());
  const Result<RestorePlan> plan = PlanRestoreFrom(place, goal);
  if (!plan) return plan.error().Within(failure);
  THEMIS_ASSIGN(const Targets targets, RequireEmpty(redundancy.blobs.targets));

  if (const std::optional<BackupSummary>& backup = plan->backup) {
    fmt::print("Restoring backup {} of version {}: {} bytes in {} files.\n", backup->id,
               DescribeVersion(backup->version), backup->size_bytes, backup->files);
  } else {
    fmt::print("Restoring from the WAL archive alone, which goes back to the first commit.\n");
  }
  std::fflush(stdout);
  bool began = false;
  const Result<RestoreOutcome> outcome = Fill(settings, redundancy, options, place, *plan, began);
  if (!outcome && began) Clear(targets);
  if (!outcome) return outcome.error().Within(failure);
  fmt::print("Restored version {}, after replaying {} archived commits.\n",
             DescribeVersion(outcome->version), outcome->replayed_commits);
  return {};
}

}  // namespace themis
