#include "server/config/policy_report.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "core/base/log.h"
#include "core/blob/policy/idle_keys.h"
#include "core/blob/policy/placement.h"

namespace themis {
namespace {

constexpr std::array kCollectionTypes = {BlobType::kSstL0, BlobType::kSstL1, BlobType::kSstL2Plus,
                                         BlobType::kBlobLarge};

struct Forecast {
  BlobClass kind;
  Policy policy;
  Layout layout;  // what the targets allow
  bool in_bucket = false;
  bool survives_zone = false;
};

std::string Owner(const BlobClass& kind) {
  if (kind.collection.empty()) return "(default)";
  return kind.custom.empty() ? kind.collection : kind.collection + "." + kind.custom;
}

std::vector<BlobClass> KindsOf(const Policies& policies) {
  std::vector<BlobClass> kinds;
  for (size_t type = 0; type < static_cast<size_t>(BlobType::kCustom); ++type) {
    kinds.push_back({static_cast<BlobType>(type)});
  }
  for (const auto& [name, rules] : policies.collections) {
    for (const BlobType type : kCollectionTypes) kinds.push_back({type, name});
    for (const auto& custom : rules.custom)
      kinds.push_back({BlobType::kCustom, name, custom.first});
  }
  return kinds;
}

Resources ConfiguredResources(const BlobSettings& settings) {
  Resources resources = {.directories = 0};
  for (const TargetSpec& spec : settings.targets) {
    if (spec.target->is_bucket()) {
      resources.tier_has_bucket.at(static_cast<size_t>(spec.tier)) = true;
    } else {
      ++resources.directories;
    }
  }
  resources.buckets_only = resources.directories == 0;
  resources.directories = std::max(resources.directories, 1);
  return resources;
}

// Each has its place in the settings as its id.
std::vector<TargetOffer> ConfiguredOffers(const BlobSettings& settings) {
  std::vector<TargetOffer> offers;
  offers.reserve(settings.targets.size());
  for (const TargetSpec& spec : settings.targets) {
    offers.push_back({offers.size(), spec.tier, spec.zone, spec.target->is_bucket()});
  }
  return offers;
}

std::string ImageNote(const BlobSettings& settings) {
  const std::vector<TargetOffer> offers = ConfiguredOffers(settings);
  const TargetOffer* bucket = FindZoneBucket(offers);
  const PolicyBook book(settings.policies, {}, ConfiguredResources(settings));
  if (bucket == nullptr || !book.any_geo() || book.resources().buckets_only) return {};
  return fmt::format(
      "\nThe logs, the catalog and all with geo_replicate are copied to {} within {} s.\n",
      settings.targets[bucket->id].target->location(),
      static_cast<double>(settings.geo_lag_ms) / 1000);
}

std::vector<Forecast> Forecasts(const BlobSettings& settings) {
  const PolicyBook book(settings.policies, {}, ConfiguredResources(settings));
  const std::vector<TargetOffer> offers = ConfiguredOffers(settings);
  std::vector<Forecast> forecasts;
  for (const BlobClass& kind : KindsOf(settings.policies)) {
    Forecast& forecast = forecasts.emplace_back(Forecast{kind, book.Resolve(kind)});
    const Placement placement = Place(forecast.policy, offers, 0);
    std::vector<std::string_view> zones;
    forecast.in_bucket = true;
    for (const uint64_t id : placement.targets) {
      zones.push_back(offers[id].zone);
      forecast.in_bucket = forecast.in_bucket && offers[id].bucket;
    }
    forecast.layout = placement.layout;
    forecast.survives_zone =
        FindZoneBucket(offers) != nullptr || SurvivesAnyZone(placement.layout, zones);
  }
  return forecasts;
}

// What was written down and does not do what it says.
std::vector<std::string> Misplaced(const BlobSettings& settings) {
  const Policies& policies = settings.policies;
  std::vector<std::string> warnings = IdleKeys("blob_types", policies.blob_types);
  std::set<std::optional<Tier>> named = {policies.global.tier};
  for (const auto& [type, rule] : policies.blob_types) named.insert(rule.tier);
  for (const auto& [name, rules] : policies.collections) {
    for (std::string& idle :
         IdleKeys("collections." + name + ".blob_overrides", rules.blob_overrides)) {
      warnings.push_back(std::move(idle));
    }
    named.insert(rules.redundancy.tier);
    for (const auto& [type, rule] : rules.blob_overrides) named.insert(rule.tier);
    for (const auto& [custom, rule] : rules.custom) named.insert(rule.tier);
  }
  for (const TargetSpec& spec : settings.targets) named.erase(spec.tier);
  for (const std::optional<Tier> tier : named) {
    if (!tier) continue;
    warnings.push_back(fmt::format("the tier {} has no targets, so its blobs lie {}", NameOf(*tier),
                                   ConfiguredResources(settings).buckets_only
                                       ? "in the nearest tier's bucket"
                                       : "on the other tiers' directories"));
  }
  return warnings;
}

using Row = std::vector<std::string>;

std::string Table(const std::vector<Row>& rows) {
  std::vector<size_t> widths(rows.front().size());
  for (const Row& row : rows) {
    for (size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  std::string text;
  for (const Row& row : rows) {
    for (size_t i = 0; i + 1 < row.size(); ++i) {
      text += fmt::format("{:<{}}  ", EscapeControls(row[i]), widths[i]);
    }
    text += EscapeControls(row.back()) + "\n";
  }
  return text;
}

}  // namespace

std::vector<std::string> PolicyWarnings(const BlobSettings& settings) {
  const int directories = ConfiguredResources(settings).directories;
  std::vector<std::string> warnings = Misplaced(settings);
  std::set<std::string> exposed;
  for (const Forecast& forecast : Forecasts(settings)) {
    const Policy& policy = forecast.policy;
    if (policy.geo_replicate && !forecast.survives_zone) {
      const BlobClass& kind = forecast.kind;
      exposed.insert(kind.collection.empty() ? std::string(NameOf(kind.type)) : Owner(kind));
    }
    if (forecast.layout == policy.layout) continue;
    std::string warning = fmt::format(
        "too few targets: {} asks for {}, which needs {} directories; with {} it gets {}, and its "
        "blobs count as degraded",
        policy.source == "built-in" ? fmt::format("--tolerate {}", settings.policies.tolerate)
                                    : policy.source,
        policy.layout.ToString(), policy.layout.fragments, directories, forecast.layout.ToString());
    if (std::find(warnings.begin(), warnings.end(), warning) == warnings.end()) {
      warnings.push_back(std::move(warning));
    }
  }
  if (!exposed.empty()) {
    warnings.push_back(
        fmt::format("too few zones for geo_replicate: the loss of one zone can take {}",
                    fmt::join(exposed, ", ")));
  }
  return warnings;
}

std::string PolicyTables(const BlobSettings& settings) {
  const auto or_dash = [](const std::string& text) { return text.empty() ? "-" : text; };
  std::vector<Row> targets = {{"TARGET", "TIER", "ZONE", "LOCATION"}};
  for (const TargetSpec& spec : settings.targets) {
    targets.push_back({or_dash(spec.id), std::string(NameOf(spec.tier)), or_dash(spec.zone),
                       spec.target->location()});
  }
  std::vector<Row> layouts = {{"COLLECTION", "BLOB TYPE", "TIER", "LAYOUT", "TOLERATES", "RULE"}};
  for (const Forecast& forecast : Forecasts(settings)) {
    const Policy& policy = forecast.policy;
    std::string layout = forecast.layout.ToString();
    if (forecast.layout != policy.layout) layout += ", not " + policy.layout.ToString();
    layouts.push_back(
        {IsShared(forecast.kind.type) ? "(all)" : Owner(forecast.kind),
         std::string(NameOf(forecast.kind.type)), std::string(NameOf(policy.tier)), layout,
         forecast.in_bucket ? "in a bucket" : std::to_string(forecast.layout.tolerance()),
         policy.source});
  }
  return Table(targets) + "\n" + Table(layouts) + ImageNote(settings);
}

}  // namespace themis
