#include "core/blob/blob_stats.h"

#include <algorithm>

namespace themis {
namespace {

uint64_t StoredBytes(const BlobRecord& blob) {
  if (blob.form == BlobForm::kSegmented) return blob.stored_bytes;
  return blob.FragmentBytes() *
         std::count_if(blob.fragments.begin(), blob.fragments.end(),
                       [](const Fragment& fragment) { return fragment.member != 0; });
}

void Add(const BlobRecord& blob, const Assessment& health, BlobStats& stats) {
  ++stats.total;
  ++stats.by_health.at(static_cast<size_t>(health.health));
  ++stats.by_type[blob.kind.type];
  ++stats.by_tier[blob.tier()];
  stats.logical_bytes += blob.size_bytes;
  stats.stored_bytes += StoredBytes(blob);
  stats.tolerates = std::min(health.tolerates, stats.tolerates.value_or(health.tolerates));
}

template <typename Enum>
std::string Label(Enum value) {
  return std::string(NameOf(value));
}

void CollectCollections(const Survey& survey, const std::map<std::string, BlobStats>& collections,
                        int shared_tolerates, MetricsWriter& out) {
  std::map<std::string, const BlobRecord*> largest;
  for (const auto& [id, blob] : survey.catalog->blobs) {
    const BlobRecord*& best = largest[blob->kind.collection];
    if (best == nullptr || blob->size_bytes > best->size_bytes) best = blob.get();
  }
  for (const auto& [name, stats] : collections) {
    for (const auto& [type, count] : stats.by_type) {
      out.Gauge("blob_total", "Blobs", static_cast<double>(count),
                {{"type", Label(type)}, {"collection", name}});
    }
    if (name.empty()) continue;
    const MetricsWriter::Labels labels = {{"collection", name}};
    const Layout& layout = largest.at(name)->layout;
    out.Gauge("blob_redundancy_factor", "Copies, or (k+m)/k, of the collection's largest blob",
              layout.factor(), labels);
    out.Gauge("blob_parity_chunks", "Parity fragments of the collection's largest blob",
              layout.is_mirror() ? 0 : layout.tolerance(), labels);
    out.Gauge("collection_losses_tolerated", "Further lost targets that the collection survives",
              std::min(shared_tolerates, stats.tolerates.value_or(0)), labels);
  }
}

void CollectTargets(BlobContext& context, const Survey& survey, MetricsWriter& out) {
  std::array<uint64_t, kTierNames.size()> tier_bytes{};
  for (const RosterEntry& target : survey.roster->entries) {
    const MetricsWriter::Labels labels = {{"target", target.name}};
    const uint64_t used = target.member == 0 ? 0 : survey.catalog->UsedBytes(target.member);
    tier_bytes.at(static_cast<size_t>(target.tier)) += used;
    for (const TargetState state :
         {TargetState::kOnline, TargetState::kOffline, TargetState::kBlank, TargetState::kForeign,
          TargetState::kDraining}) {
      out.Gauge("target_state", "1 for the state that a target is in",
                target.state() == state ? 1 : 0,
                {{"target", target.name}, {"state", Label(state)}});
    }
    out.Gauge("target_used_bytes", "Bytes in a target's fragments", static_cast<double>(used),
              labels);
    if (target.online() && !target.bucket) {
      out.Gauge("target_free_bytes", "Free space on a target's disk",
                static_cast<double>(target.disk->space().free_bytes), labels);
    }
    out.Counter("blob_checksum_errors_total", "Blocks that failed their checksum",
                context.findings().ChecksumErrors(target.member), labels);
  }
  for (size_t tier = 0; tier < kTierNames.size(); ++tier) {
    out.Gauge("blob_tier_bytes", "Bytes in fragments on a tier's targets",
              static_cast<double>(tier_bytes.at(tier)), {{"tier", Label(static_cast<Tier>(tier))}});
  }
}

void CollectCounters(const BlobCounters& counters, MetricsWriter& out) {
  out.Counter("blob_repair_operations_total", "Degraded blobs that were mended", counters.repairs);
  out.Counter("blob_repair_bytes_total", "Bytes that repairs and moves wrote",
              counters.repair_bytes);
  out.Counter("blob_scrub_bytes_total", "Bytes that scrubs read", counters.scrubbed_bytes);
  for (size_t from = 0; from < kTierNames.size(); ++from) {
    for (size_t to = 0; to < kTierNames.size(); ++to) {
      if (from == to) continue;
      out.Counter("blob_tier_transitions_total", "Blobs that changed tier",
                  counters.tier_transitions.at(from).at(to),
                  {{"from", Label(static_cast<Tier>(from))}, {"to", Label(static_cast<Tier>(to))}});
    }
  }
  out.Histogram("blob_replication_latency_seconds", "Time to sync the copies of a log",
                counters.replication_latency);
  out.Histogram("blob_tier_down_duration_seconds", "Time to move a blob down a tier",
                counters.tier_down_duration);
}

}  // namespace

BlobStats SumBlobs(const Survey& survey, const std::function<bool(const BlobRecord&)>& chosen) {
  BlobStats stats;
  for (const auto& [id, blob] : survey.catalog->blobs) {
    if (chosen(*blob)) Add(*blob, survey.Assess(*blob), stats);
  }
  return stats;
}

void CollectBlobMetrics(BlobContext& context, const Survey& survey, MetricsWriter& out) {
  BlobStats all;
  std::map<std::string, BlobStats> collections;
  std::array<BlobStats, kBlobTypeNames.size()> types;
  std::map<std::pair<BlobType, Tier>, uint64_t> bytes;
  for (const auto& [id, blob] : survey.catalog->blobs) {
    const Assessment health = survey.Assess(*blob);
    for (BlobStats* stats : {&all, &collections[blob->kind.collection],
                             &types.at(static_cast<size_t>(blob->kind.type))}) {
      Add(*blob, health, *stats);
    }
    bytes[{blob->kind.type, blob->tier()}] += blob->size_bytes;
  }
  for (size_t type = 0; type < types.size(); ++type) {
    for (const BlobHealth health :
         {BlobHealth::kHealthy, BlobHealth::kDegraded, BlobHealth::kLost}) {
      out.Gauge(fmt::format("blob_{}", NameOf(health)),
                fmt::format("Blobs that are {}", NameOf(health)),
                static_cast<double>(types.at(type).count(health)),
                {{"type", Label(static_cast<BlobType>(type))}});
    }
  }
  for (const auto& [key, size] : bytes) {
    out.Gauge("blob_bytes_total", "Logical size of blobs", static_cast<double>(size),
              {{"type", Label(key.first)}, {"tier", Label(key.second)}});
  }
  out.Gauge("losses_tolerated", "Further lost targets that all data survives",
            all.tolerates.value_or(0));
  out.Gauge("catalog_epoch", "Rises when a target leaves or joins, and at each start",
            static_cast<double>(survey.catalog->membership->epoch));
  CollectCollections(survey, collections, collections[""].tolerates.value_or(0), out);
  CollectTargets(context, survey, out);
  CollectCounters(context.counters(), out);
}

}  // namespace themis
