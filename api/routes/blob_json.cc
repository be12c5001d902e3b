#include "api/routes/blob_json.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "core/base/enum_names.h"
#include "core/blob/repair/tiering.h"

namespace themis {
namespace {

Json TextOrNull(std::string_view text) { return text.empty() ? Json() : Json(text); }
Json TimeOrNull(int64_t unix_ms) { return unix_ms == 0 ? Json() : Json(FormatTime(unix_ms)); }

Json LocationsJson(const Survey& survey, const BlobRecord& blob) {
  Json locations = Json::array();
  for (int index = 0; index < std::ssize(blob.fragments); ++index) {
    const Fragment& fragment = blob.fragments[index];
    const RosterEntry* target = survey.roster->Find(fragment.member);
    if (target == nullptr) continue;
    locations.push_back(
        {{"shard", target->name},
         {"path", target->location + "/" + FragmentFileName(blob.id, fragment.id)},
         {"tier", NameOf(target->tier)},
         {"checksum", fragment.sha256.empty() ? Json() : Json("sha256:" + ToHex(fragment.sha256))},
         {"size_bytes", blob.BytesOf(fragment)},
         {"created_at", FormatTime(fragment.created_ms)},
         {"is_parity", !blob.layout.is_mirror() && index >= blob.layout.data_shards},
         {"chunk_index", index},
         {"healthy", survey.StateOf(fragment) == FragmentState::kGood}});
  }
  return locations;
}

Json LifecycleJson(const Survey& survey, const BlobRecord& blob, Findings& findings) {
  Json history = Json::array();
  for (size_t i = 0; i < blob.tiers.size(); ++i) {
    history.push_back(
        {{"tier", NameOf(blob.tiers[i].tier)},
         {"from", FormatTime(blob.tiers[i].from_ms)},
         {"to", TimeOrNull(i + 1 < blob.tiers.size() ? blob.tiers[i + 1].from_ms : 0)}});
  }
  return {{"created_at", FormatTime(blob.created_ms)},
          {"last_accessed", FormatTime(LastAccessMs(blob, findings))},
          {"last_verified", TimeOrNull(blob.verified_ms)},
          {"scheduled_tier_down", TimeOrNull(TierDownTimeMs(survey, blob, findings).value_or(0))},
          {"tier_history", std::move(history)}};
}

Status ReadCount(const Json& object, const char* key, std::optional<int>& count) {
  const auto value = object.find(key);
  if (value == object.end()) return {};
  if (!value->is_number_integer())
    return Error(Code::kInvalidRequest, "{} must be a whole number", key);
  count = static_cast<int>(std::clamp<double>(value->get<double>(), -1e9, 1e9));
  return {};
}

}  // namespace

Json LayoutJson(const Layout& layout) {
  if (layout.is_mirror()) return {{"mode", "MIRROR"}, {"replication_factor", layout.fragments}};
  return {{"mode", "PARITY"},
          {"data_shards", layout.data_shards},
          {"parity_shards", layout.tolerance()}};
}

Json BlobJson(const Survey& survey, const BlobRecord& blob, Findings& findings) {
  const Policy policy = survey.PolicyOf(blob);
  const Assessment state = survey.Assess(blob, policy);
  const bool healthy = state.health == BlobHealth::kHealthy;
  Json redundancy = LayoutJson(blob.layout);
  redundancy["current_copies"] = state.good_fragments;
  redundancy["required_copies"] =
      std::max(blob.layout.fragments, healthy ? 0 : policy.layout.fragments);
  redundancy["healthy"] = healthy;
  redundancy["source"] = policy.source;
  const BlobPtr copy = survey.CopyInBucket(blob.id);
  const bool table = blob.file.ends_with(".sst");
  const double ratio =
      blob.compressed && blob.size_bytes > 0
          ? static_cast<double>(blob.stored_bytes) / static_cast<double>(blob.size_bytes)
          : 1.0;
  return {{"id", BlobName(blob.id)},
          {"type", NameOf(blob.kind.type)},
          {"collection", TextOrNull(blob.kind.collection)},
          {"file", blob.file},
          {"size_bytes", blob.size_bytes},
          {"tier", NameOf(blob.tier())},
          {"health", NameOf(state.health)},
          {"reason", TextOrNull(state.reason)},
          {"tolerates", state.tolerates},
          {"redundancy", std::move(redundancy)},
          {"locations", LocationsJson(survey, blob)},
          {"zone_copy", copy ? LocationsJson(survey, *copy) : Json()},
          {"lifecycle", LifecycleJson(survey, blob, findings)},
          {"stats",
           {{"read_count", findings.ActivityOf(blob.id)->reads.load()},
            {"write_count", blob.generation},
            {"last_compaction", TimeOrNull(table ? blob.created_ms : 0)},
            {"compression_ratio", ratio}}}};
}

Json TargetJson(const Survey& survey, const RosterEntry& target) {
  const bool measured = target.online() && !target.bucket;
  std::string reason = target.problem;
  if (target.disk && !target.online()) reason = target.disk->status().error().message();
  if (measured && survey.IsFull(target)) reason = "it is full";
  if (target.phase == MemberPhase::kDrained) reason = "it holds nothing, and can be removed";
  return {{"id", target.name},
          {"path", target.location},
          {"tier", NameOf(target.tier)},
          {"zone", TextOrNull(target.zone)},
          {"state", NameOf(target.state())},
          {"used_bytes", target.member == 0 ? 0 : survey.catalog->UsedBytes(target.member)},
          {"free_bytes", measured ? Json(target.disk->space().free_bytes) : Json()},
          {"reason", TextOrNull(reason)}};
}

Json StatsJson(const BlobStats& stats, const BlobCounters& counters) {
  const auto named = [](const auto& counts) {
    Json object = Json::object();
    for (const auto& [key, count] : counts) object[std::string(NameOf(key))] = count;
    return object;
  };
  uint64_t transitions = 0;
  for (const auto& from : counters.tier_transitions) {
    for (const auto& count : from) transitions += count;
  }
  return {
      {"total_blobs", stats.total},
      {"healthy_blobs", stats.count(BlobHealth::kHealthy)},
      {"degraded_blobs", stats.count(BlobHealth::kDegraded)},
      {"lost_blobs", stats.count(BlobHealth::kLost)},
      {"total_bytes", stats.logical_bytes},
      {"redundant_bytes", stats.stored_bytes - std::min(stats.stored_bytes, stats.logical_bytes)},
      {"blobs_by_type", named(stats.by_type)},
      {"blobs_by_tier", named(stats.by_tier)},
      {"repair_operations", counters.repairs.load()},
      {"tier_transitions", transitions},
      {"tolerates", stats.tolerates ? Json(*stats.tolerates) : Json()}};
}

Result<PolicyRule> ParseLayoutPatch(const Request& request) {
  THEMIS_ASSIGN(
      const Json body,
      ParseJsonObject(request, {"mode", "redundancy_mode", "replication_factor", "erasure_coding",
                                "data_shards", "parity_shards", "stripe_size_kb"}));
  PolicyRule rule;
  for (const char* key : {"mode", "redundancy_mode"}) {
    if (!body.contains(key)) continue;
    THEMIS_ASSIGN(rule.mode,
                  ParseEnum<RedundancyMode>(
                      key, kModeNames,
                      body[key].is_string() ? body[key].get<std::string>() : JsonText(body[key])));
  }
  const Json shards = body.value("erasure_coding", Json::object());
  if (!shards.is_object() ||
      shards.size() != shards.count("data_shards") + shards.count("parity_shards")) {
    return Error(Code::kInvalidRequest,
                 "erasure_coding must be an object of data_shards and parity_shards");
  }
  for (const Json* object : {&shards, &body}) {
    THEMIS_TRY(ReadCount(*object, "data_shards", rule.data_shards));
    THEMIS_TRY(ReadCount(*object, "parity_shards", rule.parity_shards));
  }
  THEMIS_TRY(ReadCount(body, "replication_factor", rule.copies));
  THEMIS_TRY(ReadCount(body, "stripe_size_kb", rule.stripe_kb));
  if (rule == PolicyRule()) {
    return Error(Code::kInvalidRequest,
                 R"(name a layout, such as {{"mode":"MIRROR","replication_factor":3}})");
  }
  return rule;
}

}  // namespace themis
