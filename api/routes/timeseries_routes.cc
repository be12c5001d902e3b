#include "api/routes/timeseries_routes.h"

#include <algorithm>
#include <limits>

#include "api/http/job_reply.h"
#include "api/http/lists.h"
#include "api/routes/parameters.h"
#include "api/routes/replies.h"
#include "api/routes/timeseries_replies.h"
#include "core/entity/base64.h"
#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/entity/value_builder.h"
#include "core/timeseries/input/json_points.h"
#include "core/timeseries/input/line_protocol.h"
#include "core/timeseries/time_series.h"

namespace themis {
namespace {

constexpr std::string_view kMetricPath = "/api/v1/timeseries/{metric}";
constexpr std::string_view kSeriesCursor = "series-";

std::string ScopeOf(std::string_view metric) {
  return fmt::format("{}/{}", kTimeSeriesOwner, metric);
}

bool CoversMetric(const Access& access, std::string_view metric) {
  return access.Covers(kTimeSeriesOwner) || access.Covers(ScopeOf(metric));
}

Status RequireMetric(const Access& access, std::string_view metric) {
  if (CoversMetric(access, metric)) return {};
  return Error(Code::kForbidden,
               "your token does not cover the metric {}; add '{}' or '{}' to its collections",
               Excerpt(metric), kTimeSeriesOwner, ScopeOf(metric));
}

Status RequireSomeMetric(const Access& access) {
  const auto names_one = [](const std::string& scope) { return scope.starts_with(ScopeOf("")); };
  if (access.Covers(kTimeSeriesOwner) || std::ranges::any_of(*access.collections, names_one)) {
    return {};
  }
  return Error(Code::kForbidden, "your token covers no metric; add '{}' to its collections",
               kTimeSeriesOwner);
}

Result<std::string_view> MetricOf(const Request& request) {
  const std::string_view metric = request.Segment("metric");
  THEMIS_TRY(RequireMetric(*request.access, metric));
  THEMIS_TRY(CheckMetricName(metric));
  return metric;
}

Result<Value> JsonBody(const Request& request) {
  // The server has already held the body to its limit.
  return ParseJson(request.body.empty() ? "{}" : request.body,
                   {.max_bytes = std::numeric_limits<uint32_t>::max()});
}

Response VersionedJson(std::string text, const MetricReader& reader) {
  Response response = Response::Json(std::move(text));
  response.version = reader.view.snapshot->version();
  return response;
}

Status WriteJson(TimeSeries& series, const Request& request, const Responder& responder) {
  THEMIS_ASSIGN(const std::string_view metric, MetricOf(request));
  THEMIS_ASSIGN(const auto concern, WriteConcernParameter(request));
  THEMIS_ASSIGN(const Value body, JsonBody(request));
  THEMIS_ASSIGN(const PointBatch batch,
                ParseJsonPoints(metric, body, series.context().clock.UnixMs()));
  series.Write(batch, concern, [responder, written = batch.size()](Result<Version> version) {
    if (!version) return responder.Send(version.error());
    responder.Send(ObjectReply().Number("written", written).Finish(*version));
  });
  return {};
}

Status WriteLines(TimeSeries& series, const Request& request, const Responder& responder) {
  THEMIS_TRY(RequireSomeMetric(*request.access));
  THEMIS_ASSIGN(const auto concern, WriteConcernParameter(request));
  THEMIS_ASSIGN(const int64_t unit_ns,
                ParsePrecision(request.Parameter("precision").value_or("ns")));
  THEMIS_ASSIGN(const PointBatch batch,
                ParseLineProtocol(request.body, unit_ns, series.context().clock.UnixMs()));
  for (const auto& arrival : batch.arrivals()) {
    THEMIS_TRY(RequireMetric(*request.access, arrival.first));
  }
  series.Write(batch, concern, [responder](Result<Version> version) {
    if (!version) return responder.Send(version.error());
    responder.Send(NoContentReply(*version));
  });
  return {};
}

Result<Response> QueryMetric(TimeSeries& series, const Request& request) {
  THEMIS_ASSIGN(const std::string_view metric, MetricOf(request));
  THEMIS_ASSIGN(const Value body, JsonBody(request));
  THEMIS_ASSIGN(const SeriesQuery query, SeriesQuery::Parse(body));
  THEMIS_ASSIGN(const MetricReader reader, series.Read(metric, request.stop));
  const TimeSeriesOptions& options = series.context().options;
  THEMIS_ASSIGN(
      const std::vector<AnsweredSeries> answer,
      RunSeriesQuery(reader, query, {options.max_query_series, options.max_query_points}));
  return VersionedJson(AnswerJson(answer), reader);
}

Result<Response> ListMetricNames(TimeSeries& series, const Request& request) {
  THEMIS_TRY(RequireSomeMetric(*request.access));
  const SnapshotPtr snapshot = series.context().store.Latest();
  THEMIS_ASSIGN(const std::vector<MetricDefinition> metrics, ListMetrics(*snapshot));
  std::vector<std::string> names;
  for (const MetricDefinition& metric : metrics) {
    if (CoversMetric(*request.access, metric.name)) names.push_back(metric.name);
  }
  const auto describe = [&](const std::string& name) -> Result<Value> {
    return DescribeMetric(series.context(),
                          *std::ranges::lower_bound(metrics, name, {}, &MetricDefinition::name));
  };
  return NamedListReply(request, "metrics", std::move(names), snapshot->version(), describe);
}

Result<Response> GetMetric(TimeSeries& series, const Request& request) {
  THEMIS_ASSIGN(const std::string_view metric, MetricOf(request));
  THEMIS_ASSIGN(const MetricReader reader, series.Read(metric, request.stop));
  THEMIS_ASSIGN(const std::vector<SeriesExtent> extents,
                ListSeries(reader, std::nullopt, std::numeric_limits<size_t>::max()));
  return ValueReply(DescribeMetric(series.context(), reader.view.metric, &extents),
                    reader.view.snapshot->version());
}

Result<Response> PutMetric(TimeSeries& series, const Request& request) {
  THEMIS_ASSIGN(const std::string_view metric, MetricOf(request));
  THEMIS_ASSIGN(const Value body, JsonBody(request));
  THEMIS_TRY(CheckMembers(body, "a metric", {"retention"}));
  THEMIS_ASSIGN(const std::optional<std::string_view> text, StringMember(body, "retention"));
  std::optional<SeriesRetention> retention;
  if (text) {
    const Result<SeriesRetention> parsed = SeriesRetention::Parse(*text);
    if (!parsed) return parsed.error().Within("'retention'");
    retention = *parsed;
  }
  THEMIS_ASSIGN(const TimeSeries::Defined defined, series.Define(metric, std::move(retention)));
  return ValueReply(DescribeMetric(series.context(), defined.metric), defined.version,
                    defined.created ? 201 : 200);
}

Result<Response> DropMetric(TimeSeries& series, const Request& request) {
  THEMIS_ASSIGN(const std::string_view metric, MetricOf(request));
  THEMIS_ASSIGN(const Version version, series.Drop(metric));
  return NoContentReply(version);
}

// A cursor holds the name of a page's last series, in base64 that a URL can carry.
std::string CursorAfter(std::string_view name) {
  std::string cursor(kSeriesCursor);
  AppendBase64(cursor, name);
  std::ranges::replace(cursor, '+', '.');
  std::ranges::replace(cursor, '/', '_');
  std::erase(cursor, '=');
  return cursor;
}

Result<std::optional<std::string>> SeriesCursor(const Request& request) {
  std::string cursor(request.Parameter("cursor").value_or(""));
  if (cursor.empty()) return std::nullopt;
  if (cursor.starts_with(kSeriesCursor)) {
    std::ranges::replace(cursor, '.', '+');
    std::ranges::replace(cursor, '_', '/');
    std::optional<std::string> name = DecodeBase64(cursor.substr(kSeriesCursor.size()));
    if (name) return name;
  }
  return Error(Code::kInvalidRequest,
               "the cursor is not one of this list; pass the next_cursor of its previous page");
}

Result<Response> ListMetricSeries(TimeSeries& series, const Request& request) {
  THEMIS_ASSIGN(const std::string_view metric, MetricOf(request));
  THEMIS_ASSIGN(const size_t limit, ListLimit(request));
  THEMIS_ASSIGN(const std::optional<std::string> after, SeriesCursor(request));
  THEMIS_ASSIGN(const MetricReader reader, series.Read(metric, request.stop));
  THEMIS_ASSIGN(std::vector<SeriesExtent> extents, ListSeries(reader, after, limit + 1));
  std::string cursor = "null";
  if (extents.size() > limit) {
    extents.pop_back();
    cursor = fmt::format(R"("{}")", CursorAfter(extents.back().name));
  }
  THEMIS_ASSIGN(const std::string page, ExtentsJson(extents));
  return VersionedJson(fmt::format(R"({{"series":{},"next_cursor":{}}})", page, cursor), reader);
}

Result<Response> ExportMetric(TimeSeries& series, const Request& request) {
  THEMIS_ASSIGN(const std::string_view metric, MetricOf(request));
  THEMIS_ASSIGN(const bool salvage, request.BoolParameter("salvage", false));
  THEMIS_ASSIGN(SeriesSource source, series.Source(metric, salvage));
  Response response = {.content_type = "application/x-ndjson", .version = source.version};
  if (salvage) response.headers.emplace_back("X-ThemisDB-Partial", "true");
  response.stream = [source = std::move(source)](BodyWriter& out) {
    return ExportSeries(source, [&](std::span<const SeriesTag> tags, Samples samples) {
      return out.Write(PointsLine(tags, samples));
    });
  };
  return response;
}

Status ApplyRetention(TimeSeries& series, Jobs& jobs, const Request& request,
                      const Responder& responder) {
  THEMIS_TRY(request.access->RequireCollection(kTimeSeriesOwner));
  const auto run = [&series](const Progress& progress) -> Result<std::string> {
    THEMIS_ASSIGN(const ExpiredTotals totals, series.retention().Apply(progress));
    return fmt::format(R"({{"deleted":{},"chunks":{},"series":{}}})", totals.points, totals.chunks,
                       totals.series);
  };
  return ReplyWithJob(request, responder,
                      [&] { return jobs.Start("retention", std::string(kTimeSeriesOwner), run); });
}

Result<Response> AcceptSeriesLoss(TimeSeries& series, const Request& request) {
  THEMIS_TRY(request.access->RequireCollection(kTimeSeriesOwner));
  THEMIS_ASSIGN(const bool dry_run, request.BoolParameter("dry_run", false));
  THEMIS_ASSIGN(const std::vector<MetricDefinition> metrics,
                ListMetrics(*series.context().store.Latest()));
  THEMIS_ASSIGN(const bool damaged, dry_run ? Result<bool>(series.Damaged()) : series.AcceptLoss());
  ValueBuilder reply;
  reply.BeginObject().Key("damaged").Bool(damaged).Key("discarded").Bool(damaged && !dry_run);
  reply.Key("metrics").BeginArray();
  for (size_t i = 0; damaged && i < metrics.size(); ++i) reply.String(metrics[i].name);
  return Response::Json(ToJson(reply.End().End().Finish()));
}

}  // namespace

void AddTimeSeriesRoutes(RouteTable& routes, TimeSeries& series, Jobs& jobs) {
  const auto add = [&](Route route) {
    route.scope = Scope::kHandler;
    routes.Add(std::move(route));
  };
  const auto with_series = [&](auto handler) { return std::bind_front(handler, std::ref(series)); };
  add({.method = Method::kPost,
       .pattern = "/api/v1/timeseries/{metric}/points",
       .summary = "Write points to a metric",
       .role = Role::kWrite,
       .parameters = {"write_concern"},
       .body = Body::kJson,
       .async_handler = with_series(WriteJson)});
  add({.method = Method::kPost,
       .pattern = "/api/v1/timeseries/write",
       .summary = "Write points in InfluxDB's line protocol",
       .role = Role::kWrite,
       .parameters = {"precision", "db", "rp", "write_concern"},
       .body = Body::kJson,
       .async_handler = with_series(WriteLines)});
  add({.method = Method::kPost,
       .pattern = "/api/v1/timeseries/{metric}/query",
       .summary = "Read or aggregate a metric's points",
       .role = Role::kRead,
       .body = Body::kJson,
       .handler = with_series(QueryMetric)});
  add({.pattern = "/api/v1/timeseries",
       .summary = "List the metrics",
       .role = Role::kRead,
       .parameters = {"limit", "cursor"},
       .handler = with_series(ListMetricNames)});
  add({.pattern = kMetricPath,
       .summary = "Get a metric's retention and counts",
       .role = Role::kRead,
       .handler = with_series(GetMetric)});
  add({.method = Method::kPut,
       .pattern = kMetricPath,
       .summary = "Create a metric or set its retention",
       .body = Body::kJson,
       .handler = with_series(PutMetric)});
  add({.method = Method::kDelete,
       .pattern = kMetricPath,
       .summary = "Delete a metric with all its points",
       .handler = with_series(DropMetric)});
  add({.pattern = "/api/v1/timeseries/{metric}/series",
       .summary = "List a metric's series",
       .role = Role::kRead,
       .parameters = {"limit", "cursor"},
       .handler = with_series(ListMetricSeries)});
  add({.pattern = "/api/v1/timeseries/{metric}/export",
       .summary = "Stream all of a metric's points",
       .role = Role::kRead,
       .parameters = {"salvage"},
       .nodes = Nodes::kLeader,
       .handler = with_series(ExportMetric)});
  add({.method = Method::kPost,
       .pattern = "/api/v1/admin/retention/apply",
       .summary = "Delete the points that are past their retention, and free their space",
       .parameters = {"wait"},
       .async_handler = std::bind_front(ApplyRetention, std::ref(series), std::ref(jobs))});
  add({.method = Method::kPost,
       .pattern = "/api/v1/admin/collections/~timeseries/accept-loss",
       .summary = "Discard the points of all metrics after a loss, and resume service",
       .parameters = {"dry_run"},
       .handler = with_series(AcceptSeriesLoss)});
}

}  // namespace themis
