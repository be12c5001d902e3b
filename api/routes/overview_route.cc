#include "api/routes/overview_route.h"

#include <algorithm>
#include <limits>
#include <map>
#include <nlohmann/json.hpp>

#include "api/http/json.h"
#include "api/routes/blob_routes.h"
#include "core/blob/manager.h"

namespace themis {
namespace {

// What one target holds of a group of blobs.
struct TargetShare {
  uint64_t copies = 0;
  uint64_t data = 0;
  uint64_t parity = 0;
  uint64_t unreadable = 0;  // these are in none of the three above
  uint64_t bytes = 0;
};

// The blobs of one collection, or the shared ones.
struct BlobGroup {
  std::array<uint64_t, kHealthNames.size()> by_health{};
  uint64_t size_bytes = 0;
  int tolerates = std::numeric_limits<int>::max();
  std::map<std::string, uint64_t> layouts;
  std::map<std::string, TargetShare> shares;
};

// `now` names the targets, and `after` judges.
void AddBlob(const Survey& now, const Survey& after, const BlobRecord& blob, BlobGroup& group) {
  const Assessment state = after.Assess(blob);
  ++group.by_health.at(static_cast<size_t>(state.health));
  group.size_bytes += blob.size_bytes;
  group.tolerates = std::min(group.tolerates, state.tolerates);
  ++group.layouts[blob.layout.ToString()];
  for (int index = 0; index < std::ssize(blob.fragments); ++index) {
    const Fragment& fragment = blob.fragments[index];
    const RosterEntry* target = now.roster->Find(fragment.member);
    if (target == nullptr) continue;
    TargetShare& share = group.shares[target->name];
    share.bytes += blob.BytesOf(fragment);
    if (blob.form == BlobForm::kSegmented && index > 0) continue;  // they make one copy
    if (after.StateOf(fragment) != FragmentState::kGood) {
      ++share.unreadable;
    } else if (blob.layout.is_mirror()) {
      ++share.copies;
    } else {
      ++(index < blob.layout.data_shards ? share.data : share.parity);
    }
  }
}

Json GroupJson(const std::string& collection, const BlobGroup& group, int shared_tolerates) {
  Json json;
  json["collection"] = collection.empty() ? Json() : Json(collection);
  json["tolerates"] = std::min(group.tolerates, shared_tolerates);
  for (size_t health = 0; health < kHealthNames.size(); ++health) {
    json[fmt::format("{}_blobs", kHealthNames.at(health))] = group.by_health.at(health);
  }
  json["size_bytes"] = group.size_bytes;
  json["layouts"] = group.layouts;
  Json& fragments = json["fragments"] = Json::array();
  for (const auto& [target, share] : group.shares) {
    fragments.push_back({{"target", target},
                         {"copies", share.copies},
                         {"data", share.data},
                         {"parity", share.parity},
                         {"unreadable", share.unreadable},
                         {"size_bytes", share.bytes}});
  }
  return json;
}

Result<Response> Overview(const BlobRedundancyManager& blobs, const Request& request) {
  const Survey now = blobs.SurveyWithLogSizes();
  MemberSet gone;
  for (std::string_view names = request.Parameter("without").value_or(""); !names.empty();) {
    const std::string_view name = names.substr(0, names.find(','));
    THEMIS_ASSIGN(const RosterEntry* target, now.roster->FindNamed(name));
    gone.insert(target->member);
    names.remove_prefix(std::min(names.size(), name.size() + 1));
  }
  const Survey after = now.Without(gone);
  std::map<std::string, BlobGroup> groups;
  const BlobGroup& shared = groups[""];
  for (const auto& [id, blob] : now.catalog->blobs) {
    AddBlob(now, after, *blob, groups[blob->kind.collection]);
  }
  Json list = Json::array();
  for (const auto& [name, group] : groups) list.push_back(GroupJson(name, group, shared.tolerates));
  return JsonResponse({{"groups", std::move(list)}});
}

}  // namespace

void AddOverviewRoute(RouteTable& routes, const BlobRedundancyManager* blobs) {
  AddTrackedRoute(
      routes, blobs,
      {.pattern = "/api/v1/admin/overview",
       .summary = "Sum up each collection's safety, and its fragments on each target",
       .parameters = {"without"},
       .handler = [blobs](const Request& request) { return Overview(*blobs, request); }});
}

}  // namespace themis
