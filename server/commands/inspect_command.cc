#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "core/base/log.h"
#include "core/blob/format/label.h"
#include "core/blob/manager.h"
#include "core/cluster/etcd_catalog.h"
#include "core/entity/json.h"
#include "core/entity/key_schema.h"
#include "core/record/document_record.h"
#include "core/store/backup/backup_types.h"
#include "core/store/offline_store.h"
#include "server/cluster_node.h"
#include "server/commands/offline_commands.h"
#include "server/commands/untouched_target.h"
#include "server/config/cluster_settings.h"
#include "server/config/redundancy_settings.h"
#include "server/definitions.h"
#include "server/options.h"
#include "server/process.h"

namespace themis {
namespace {

using Rows = std::vector<std::vector<std::string>>;

void PrintRows(std::string_view title, const Rows& rows) {
  std::vector<size_t> widths(rows.front().size());
  for (const std::vector<std::string>& row : rows) {
    for (size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  fmt::print("{}\n", title);
  for (const std::vector<std::string>& row : rows) {
    std::string line;
    for (size_t i = 0; i < row.size(); ++i) line += fmt::format("  {:{}}", row[i], widths[i]);
    fmt::print("{}\n", EscapeControls(line.substr(0, line.find_last_not_of(' ') + 1)));
  }
  fmt::print("\n");
}

std::string OrDash(const std::string& text) { return text.empty() ? "-" : text; }

void PrintTargets(const Survey& survey) {
  Rows rows = {{"id", "tier", "zone", "state", "bytes", "path", "problem"}};
  for (const RosterEntry& target : survey.roster->entries) {
    rows.push_back({target.name, std::string(NameOf(target.tier)), OrDash(target.zone),
                    std::string(NameOf(target.state())),
                    std::to_string(survey.catalog->UsedBytes(target.member)), target.location,
                    target.online() ? "" : target.problem});
  }
  PrintRows("Targets", rows);
}

void PrintBlobs(const Survey& survey, std::string_view collection) {
  Rows rows = {
      {"id", "file", "type", "collection", "bytes", "tier", "layout", "health", "targets"}};
  for (const auto& [file, id] : survey.catalog->files) {
    const BlobPtr blob = survey.catalog->Find(id);
    const BlobClass& kind = blob->kind;
    if (!collection.empty() && !IsShared(kind.type) && kind.collection != collection) continue;
    std::vector<std::string> holders;
    for (const Fragment& fragment : blob->fragments) {
      const RosterEntry* target = survey.roster->Find(fragment.member);
      holders.push_back(target != nullptr ? target->name : "-");
    }
    rows.push_back({BlobName(id), blob->file, std::string(NameOf(kind.type)),
                    OrDash(kind.collection),
                    blob->form == BlobForm::kOpenLog ? "open" : std::to_string(blob->size_bytes),
                    std::string(NameOf(blob->tier())), blob->layout.ToString(),
                    std::string(NameOf(survey.Assess(*blob).health)),
                    fmt::format("{}", fmt::join(holders, ","))});
  }
  PrintRows("Blobs", rows);
}

std::string DescribeValue(std::string_view key, std::string_view value) {
  if (key.starts_with(KeySchema::EntityKey(""))) {
    if (const auto document = DecodeRecord(KeySchema::IdOfEntityKey(key), value)) {
      return fmt::format("version {} {}", document->version, ToJson(document->fields));
    }
  }
  return fmt::format("{} bytes", value.size());
}

std::string TitleOf(const FamilyInfo& family) {
  if (family.id == kSystemFamily) return "Keys of the system family";
  const FamilySpec& spec = family.spec;
  return fmt::format("Keys of {}, family {}{}", spec.collection, family.id,
                     spec.policy.empty() ? "" : ", policy " + spec.policy);
}

Status PrintKeys(const Snapshot& snapshot, const FamilyInfo& family, const Collections& collections,
                 const InspectArguments& arguments) {
  const auto owner = collections.find(family.spec.collection);
  const auto index_name = [&](uint32_t id) {
    const IndexSlot* slot = owner != collections.end() ? owner->second->indexes.Find(id) : nullptr;
    return slot != nullptr ? slot->index->name() : fmt::format("#{}", id);
  };
  fmt::print("\n{}\n", EscapeControls(TitleOf(family)));
  // The store's own keys, which begin with a zero, are what the titles show.
  const auto keys = snapshot.NewIterator(family.id, {"\1", ""}, ReadMode::kBulk);
  uint64_t shown = 0;
  for (keys->SeekToFirst(); keys->Valid(); keys->Next()) {
    if (shown++ == arguments.limit && arguments.limit != 0) {
      fmt::print("  and more; --limit 0 shows all\n");
      return {};
    }
    std::string line = KeySchema::Describe(keys->key(), family.spec.collection, index_name);
    if (arguments.values) line += " = " + DescribeValue(keys->key(), keys->value());
    fmt::print("  {}\n", EscapeControls(line));
  }
  return keys->status();
}

Status PrintContents(const StoreOptions& options, const InspectArguments& arguments) {
  const Result<OfflineStore> store = OfflineStore::Open(options);
  if (!store) return store.error().Within("the keys cannot be read");
  THEMIS_ASSIGN(const Collections collections, ReadDefinitions(*store->snapshot));
  fmt::print("Version {}\n", DescribeVersion(store->snapshot->version()));
  Status outcome = Error(Code::kNotFound, "there is no collection '{}'", arguments.collection);
  bool any = false;
  for (const FamilyInfo& family : store->families) {
    if (!arguments.collection.empty() && family.spec.collection != arguments.collection) continue;
    const Status printed = PrintKeys(*store->snapshot, family, collections, arguments);
    if (!printed) fmt::print("  unreadable: {}\n", EscapeControls(printed.error().message()));
    if (!std::exchange(any, true) || outcome) outcome = printed;
  }
  return outcome;
}

// Without a quorum it shows what is in sight, and says so.
Result<std::unique_ptr<BlobRedundancyManager>> OpenUntouched(const RedundancySettings& redundancy) {
  BlobOptions options{
      .settings = redundancy.blobs, .io_timeout_ms = redundancy.io_timeout_ms, .background = false};
  for (TargetSpec& spec : options.settings.targets) spec.target = NewUntouchedTarget(spec.target);
  auto blobs = BlobRedundancyManager::Open(options);
  if (blobs) return blobs;
  options.force_degraded = true;
  auto forced = BlobRedundancyManager::Open(std::move(options));
  if (!forced) return blobs;
  fmt::print("warning: this may not be the latest state, and a server would not start: {}\n\n",
             EscapeControls(blobs.error().message()));
  return forced;
}

// It joins as a replica that can never lead.
Result<std::unique_ptr<BlobRedundancyManager>> OpenInCluster(const Settings& settings,
                                                             const RedundancySettings& redundancy) {
  THEMIS_ASSIGN(ClusterOptions cluster, ClusterOptionsOf(settings));
  cluster.may_lead = false;
  THEMIS_ASSIGN(std::shared_ptr<SharedCatalog> catalog, JoinCluster(cluster));
  return BlobRedundancyManager::Open({.settings = redundancy.blobs,
                                      .shared = std::move(catalog),
                                      .follows = true,
                                      .io_timeout_ms = redundancy.io_timeout_ms,
                                      .background = false});
}

// The first directory that has a file of this name.
const TargetSpec* FindHolder(const std::vector<TargetSpec>& targets, const char* name) {
  const auto found = std::ranges::find_if(targets, [&](const TargetSpec& spec) {
    std::error_code ignored;
    return std::filesystem::exists(spec.target->location() + "/" + name, ignored);
  });
  return found != targets.end() ? &*found : nullptr;
}

}  // namespace

Status RunInspect(const SettingsSources& sources, const InspectArguments& arguments) {
  THEMIS_ASSIGN(const Settings settings, LoadSettings(sources));
  LimitHugePages(settings.memory_mb);
  THEMIS_ASSIGN(StoreOptions options, StoreOptionsOf(settings));
  THEMIS_ASSIGN(const RedundancySettings redundancy, LoadRedundancySettings(settings));
  SetLogLevel(LogLevel::kOff);
  const std::vector<TargetSpec>& targets = redundancy.blobs.targets;
  std::unique_ptr<BlobRedundancyManager> blobs;
  if (redundancy.in_cluster || FindHolder(targets, kLabelFile) != nullptr) {
    THEMIS_ASSIGN(blobs, redundancy.in_cluster ? OpenInCluster(settings, redundancy)
                                               : OpenUntouched(redundancy));
    options.blobs = blobs.get();
    PrintTargets(blobs->survey());
    PrintBlobs(blobs->survey(), arguments.collection);
  } else if (const TargetSpec* plain = FindHolder(targets, "CURRENT")) {
    options.plain_directory = plain->target->location();
    fmt::print("{} is a plain RocksDB directory, with no targets or blobs.\n\n",
               EscapeControls(options.plain_directory));
  } else {
    return Error(Code::kNotFound, "there is no store in {}; name its directories with --data-dir",
                 targets.front().target->location());
  }
  return PrintContents(options, arguments);
}

}  // namespace themis
