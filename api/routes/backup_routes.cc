#include "api/routes/backup_routes.h"

#include <charconv>
#include <nlohmann/json.hpp>

#include "api/http/job_reply.h"
#include "api/http/json.h"
#include "api/http/lists.h"
#include "core/base/enum_names.h"

namespace themis {
namespace {

constexpr double kHourMs = 3'600'000;

Json VersionOrNull(Version version) {
  return version != 0 ? Json(std::to_string(version)) : Json();
}

Json MomentOrNull(Version version) {
  if (version == 0) return {};
  return {{"version", std::to_string(version)}, {"time", FormatTime(UnixMsOf(version))}};
}

Json TextOrNull(const std::string& text) { return text.empty() ? Json() : Json(text); }

Json BackupJson(const BackupSummary& backup) {
  const bool known = backup.problem.empty();
  return {{"id", std::to_string(backup.id)},
          {"version", VersionOrNull(backup.version)},
          {"created_at", known ? Json(FormatTime(UnixMsOf(backup.version))) : Json()},
          {"size_bytes", known ? Json(backup.size_bytes) : Json()},
          {"files", known ? Json(backup.files) : Json()},
          {"restorable_until", MomentOrNull(backup.restorable_until)},
          {"problem", TextOrNull(backup.problem)}};
}

Result<BackupId> ChosenBackup(const Request& request) {
  const std::string_view text = request.Segment("id");
  BackupId id = 0;
  std::from_chars(text.data(), text.data() + text.size(), id);
  if (std::to_string(id) == text) return id;
  return Error(Code::kNotFound, "there is no backup '{}'; an id is a number", text);
}

Result<Response> ListBackups(Backups& backups, const Request& request) {
  THEMIS_ASSIGN(const std::vector<BackupSummary> all, backups.List());
  std::vector<std::string> keys;
  keys.reserve(all.size());
  for (const BackupSummary& backup : all) keys.push_back(fmt::format("{:010}", backup.id));
  return ListResponse(request, "backups", keys, [&](size_t i) { return BackupJson(all[i]); });
}

Result<Response> GetBackup(Backups& backups, const Request& request) {
  THEMIS_ASSIGN(const BackupId id, ChosenBackup(request));
  THEMIS_ASSIGN(const BackupSummary backup, backups.Find(id));
  return JsonResponse(BackupJson(backup));
}

Result<std::string> CreateBackup(Backups& backups, const Progress& progress) {
  THEMIS_ASSIGN(const NewBackup added, backups.Create(progress));
  Json described = BackupJson(added.backup);
  described["copied_files"] = added.copied_files;
  described["copied_bytes"] = added.copied_bytes;
  return JsonText(described);
}

Result<Response> Created(const JobInfo& job) {
  Response response = Response::Json(job.result_json, 201);
  const std::string id = Json::parse(job.result_json)["id"];
  response.headers.emplace_back("Location", "/api/v1/admin/backups/" + id);
  return response;
}

Result<std::string> VerifyBackup(Backups& backups, BackupId id, const Progress& progress) {
  THEMIS_ASSIGN(const BackupSummary backup, backups.Verify(id, progress));
  Json described = BackupJson(backup);
  described["verified"] = true;
  return JsonText(described);
}

Result<std::string> RemoveBackup(Backups& backups, BackupId id, const Progress& progress) {
  THEMIS_TRY(backups.Remove(id, progress));
  return std::string("{}");
}

using BackupWork = Result<std::string> (*)(Backups&, BackupId, const Progress&);

AsyncHandler JobOnBackup(Backups& backups, Jobs& jobs, const char* kind, BackupWork work,
                         const JobReply& reply = {}) {
  return [&backups, &jobs, kind, work, reply](const Request& request,
                                              const Responder& responder) -> Status {
    THEMIS_ASSIGN(const BackupId id, ChosenBackup(request));
    const auto run = [&backups, id, work](const Progress& progress) {
      return work(backups, id, progress);
    };
    return ReplyWithJob(
        request, responder, [&] { return jobs.Start(kind, "", run); }, reply);
  };
}

AsyncHandler JobOnStore(Backups& backups, Jobs& jobs, const char* kind,
                        Result<std::string> (*work)(Backups&, const Progress&),
                        const JobReply& reply = {}) {
  return [&backups, &jobs, kind, work, reply](const Request& request, const Responder& responder) {
    const auto run = [&backups, work](const Progress& progress) { return work(backups, progress); };
    return ReplyWithJob(
        request, responder, [&] { return jobs.Start(kind, "", run); }, reply);
  };
}

Result<std::string> ArchiveText(Backups& backups) {
  THEMIS_ASSIGN(const ArchiveReport report, backups.DescribeArchive());
  const std::optional<int64_t>& kept_ms = report.retention_ms;
  return JsonText(
      {{"retention_hours", kept_ms ? Json(static_cast<double>(*kept_ms) / kHourMs) : Json()},
       {"segments", report.segments},
       {"size_bytes", report.size_bytes},
       {"first", MomentOrNull(report.first)},
       {"last", MomentOrNull(report.last)},
       {"backlog_bytes", report.backlog_bytes},
       {"problem", TextOrNull(report.problem)}});
}

Result<std::string> ArchiveNow(Backups& backups, const Progress& /*progress*/) {
  THEMIS_TRY(backups.ArchiveNow());
  return ArchiveText(backups);
}

Result<Response> GetArchive(Backups& backups, const Request& /*request*/) {
  THEMIS_ASSIGN(std::string text, ArchiveText(backups));
  return Response::Json(std::move(text));
}

Json KeptVersionJson(const KeptVersion& kept) {
  const bool is_metadata = kept.type == BlobType::kMetadata;
  return {
      {"id", kept.id},
      {"type", NameOf(kept.type)},
      {"created_at", FormatTime(UnixMsOf(kept.version))},
      {"size_bytes", kept.size_bytes},
      {"version", VersionOrNull(is_metadata ? kept.version : 0)},
      {"previous_version", VersionOrNull(kept.previous)},
      {"file", is_metadata ? Json() : Json(fmt::format("MANIFEST-{:06}", kept.manifest_number))}};
}

Result<Response> ListVersions(Backups& backups, const Request& request) {
  constexpr Names<2> kKeptTypes = {NameOf(BlobType::kManifest), NameOf(BlobType::kMetadata)};
  std::string_view wanted;
  if (const std::optional<std::string_view> type = request.Parameter("type")) {
    THEMIS_ASSIGN(const size_t position, FindName("type", kKeptTypes, *type));
    wanted = kKeptTypes.at(position);
  }
  THEMIS_ASSIGN(std::vector<KeptVersion> all, backups.Versions());
  std::erase_if(
      all, [&](const KeptVersion& kept) { return !wanted.empty() && NameOf(kept.type) != wanted; });
  std::vector<std::string> keys;  // newest first
  keys.reserve(all.size());
  for (const KeptVersion& kept : all)
    keys.push_back(fmt::format("{:020}{}", ~kept.version, kept.id));
  return ListResponse(request, "versions", keys, [&](size_t i) { return KeptVersionJson(all[i]); });
}

Result<Response> GetVersion(Backups& backups, const Request& request) {
  const std::string_view id = request.Segment("id");
  THEMIS_ASSIGN(std::string bytes, backups.ReadVersion(id));
  Response response = Response::Json(std::move(bytes));
  if (id.starts_with(NameOf(BlobType::kManifest)))
    response.content_type = "application/octet-stream";
  return response;
}

}  // namespace

void AddBackupRoutes(RouteTable& routes, Backups& backups, Jobs& jobs) {
  const auto with_backups = [&backups](Result<Response> (*handle)(Backups&, const Request&)) {
    return [&backups, handle](const Request& request) { return handle(backups, request); };
  };
  routes.Add({.method = Method::kPost,
              .pattern = "/api/v1/admin/backups",
              .summary = "Take a backup while writes go on, copying only what is new",
              .parameters = {"wait"},
              .async_handler = JobOnStore(backups, jobs, "backup", CreateBackup, Created)});
  routes.Add({.pattern = "/api/v1/admin/backups",
              .summary = "List the backups, oldest first",
              .parameters = {"limit", "cursor"},
              .handler = with_backups(ListBackups)});
  routes.Add({.pattern = "/api/v1/admin/backups/{id}",
              .summary = "One backup",
              .handler = with_backups(GetBackup)});
  routes.Add({.method = Method::kPost,
              .pattern = "/api/v1/admin/backups/{id}/verify",
              .summary = "Read a backup and the WAL archive after it, and check their checksums",
              .parameters = {"wait"},
              .async_handler = JobOnBackup(backups, jobs, "backup_verification", VerifyBackup)});
  routes.Add({.method = Method::kDelete,
              .pattern = "/api/v1/admin/backups/{id}",
              .summary = "Remove a backup, and the files that no other needs",
              .parameters = {"wait"},
              .async_handler = JobOnBackup(backups, jobs, "backup_removal", RemoveBackup,
                                           [](const JobInfo&) { return Response::NoContent(); })});
  routes.Add({.pattern = "/api/v1/admin/wal-archive",
              .summary = "What the WAL archive holds, and whether it keeps up",
              .handler = with_backups(GetArchive)});
  routes.Add({.method = Method::kPost,
              .pattern = "/api/v1/admin/wal-archive",
              .summary = "Archive every commit so far",
              .parameters = {"wait"},
              .async_handler = JobOnStore(backups, jobs, "wal_archive", ArchiveNow)});
  routes.Add({.pattern = "/api/v1/admin/versions",
              .summary = "List the kept versions of manifests and metadata, newest first",
              .parameters = {"type", "limit", "cursor"},
              .handler = with_backups(ListVersions)});
  routes.Add({.pattern = "/api/v1/admin/versions/{id}",
              .summary = "The definitions, or the manifest's bytes, in one kept version",
              .handler = with_backups(GetVersion)});
}

}  // namespace themis
