#include "core/base/log.h"
#include "core/entity/json.h"
#include "server/commands/client_commands.h"
#include "server/commands/progress_bar.h"

namespace themis {
namespace {

constexpr size_t kBarWidth = 20;

// A member of a reply, safe to print.
std::string Text(ValueView object, std::string_view name) {
  const ValueView value = object.Find(name);
  if (value.missing() || value.is_null()) return "-";
  return EscapeControls(value.is_string() ? value.AsString() : ToJson(value));
}

double Number(ValueView object, std::string_view name) {
  const ValueView value = object.Find(name);
  return value.is_number() ? value.AsDouble() : 0;
}

void PrintCollection(ValueView collection) {
  fmt::print("  {:<32} {:>12} documents\n", Text(collection, "name"), Text(collection, "count"));
}

void PrintTarget(ValueView target) {
  const double used = Number(target, "used_bytes");
  const double free = Number(target, "free_bytes");
  const std::string state = Text(target, "state");
  // The free space of a target that is away is unknown, not zero.
  const std::string space =
      state != "online" && state != "draining"
          ? fmt::format("{} recorded", FormatBytes(used))
          : fmt::format("{} {:>10} used {:>10} free",
                        FormatBar(used > 0 ? used / (used + free) : 0, kBarWidth),
                        FormatBytes(used), FormatBytes(free));
  fmt::print("  {:<12} {:<8} {:<54}  {}\n", Text(target, "id"), state, space, Text(target, "path"));
}

void PrintRunningJob(ValueView job) {
  if (Text(job, "state") != "running") return;
  const double progress = Number(job, "progress");
  fmt::print("job {}  {} {:3.0f}%  {} {}\n", Text(job, "id"), FormatBar(progress, kBarWidth),
             progress * 100, Text(job, "kind"), Text(job, "collection"));
}

// Prints each entry of a list, page by page.
Status PrintList(const Endpoint& endpoint, std::string path, std::string_view member,
                 void (*print)(ValueView)) {
  HttpCall call{std::move(path)};
  while (true) {
    THEMIS_ASSIGN(const Value page, CallForJson(endpoint, call));
    for (const ValueView entry : page.view().Find(member).elements()) print(entry);
    const ValueView cursor = page.view().Find("next_cursor");
    if (!cursor.is_string()) return {};
    call.parameters["cursor"] = cursor.AsString();
  }
}

Status PrintAdministration(const Endpoint& endpoint) {
  fmt::print("targets\n");
  THEMIS_TRY(PrintList(endpoint, "/api/v1/admin/targets", "targets", PrintTarget));
  THEMIS_ASSIGN(const Value blobs, CallForJson(endpoint, {"/api/v1/admin/blobs/stats"}));
  fmt::print("blobs: {} healthy, {} degraded, {} lost; {} of data and {} of redundancy\n",
             Text(blobs, "healthy_blobs"), Text(blobs, "degraded_blobs"), Text(blobs, "lost_blobs"),
             FormatBytes(Number(blobs, "total_bytes")),
             FormatBytes(Number(blobs, "redundant_bytes")));
  return {};
}

// A part that the token may not see, or that this server lacks, does not hide the others.
void Mention(const Status& part) {
  if (!part) fmt::print("  not shown: {}\n", EscapeControls(part.error().message()));
}

}  // namespace

Status RunStatus(const Endpoint& endpoint) {
  THEMIS_ASSIGN(const Value health, CallForJson(endpoint, {"/health"}));
  const std::string status = Text(health, "status");
  fmt::print("status: {}\ntargets that can fail with no data lost: {}\ncollections\n", status,
             Text(health, "tolerates"));
  THEMIS_TRY(PrintList(endpoint, "/api/v1/collections", "collections", PrintCollection));
  Mention(PrintAdministration(endpoint));
  Mention(PrintList(endpoint, "/api/v1/jobs", "jobs", PrintRunningJob));
  if (status == "ok" || status == "degraded") return {};
  return Error(Code::kUnavailable, "the server is {}; see docs/failed-disk.md", status);
}

}  // namespace themis
