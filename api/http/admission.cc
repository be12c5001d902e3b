#include "api/http/admission.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "core/base/enum_names.h"

namespace themis {
namespace {

bool AllowsOrigin(const HttpPolicy& policy, std::string_view origin) {
  return std::any_of(
      policy.cors_origins.begin(), policy.cors_origins.end(),
      [&](const std::string& each) { return each == "*" || EqualsIgnoringCase(each, origin); });
}

// "[::1]:80" gives "::1".
std::string_view WithoutPort(std::string_view host) {
  if (host.starts_with('[')) return host.substr(1, host.find(']') - 1);
  return host.substr(0, host.find(':'));
}

bool IsLoopbackName(std::string_view name) {
  if (name.starts_with("127.")) {
    return std::all_of(name.begin(), name.end(),
                       [](char c) { return c == '.' || (c >= '0' && c <= '9'); });
  }
  return name == "::1" || EqualsIgnoringCase(name, "localhost");
}

bool IsPreflight(const Request& request) {
  return request.method == Method::kOptions && request.Header("Origin") &&
         request.Header("Access-Control-Request-Method");
}

Response AnswerPreflight(const HttpPolicy& policy, const Request& request) {
  const std::string_view origin = *request.Header("Origin");
  if (!AllowsOrigin(policy, origin)) {
    return ProblemResponse(
        Error(Code::kForbidden, "the origin '{}' is not in the setting cors.origins", origin));
  }
  Response response = Response::NoContent();
  response.headers = {
      {"Access-Control-Allow-Methods", "GET, HEAD, POST, PUT, PATCH, DELETE"},
      // An origin that is trusted with the API is trusted with every header of it.
      {"Access-Control-Allow-Headers",
       std::string(request.Header("Access-Control-Request-Headers").value_or("Authorization"))},
      {"Access-Control-Max-Age", "600"}};
  return response;
}

Status Authorise(const Route& route, const Request& request) {
  if (route.role == Role::kPublic) return {};
  THEMIS_TRY(request.access->RequireRole(route.role));
  if (route.scope == Scope::kServer) return request.access->RequireWholeServer();
  if (route.scope == Scope::kHandler) return {};
  return request.access->RequireCollection(request.collection());
}

Status CheckParameters(const Route& route, const Request& request) {
  const std::vector<std::string_view>& known = route.parameters;
  for (const auto& [name, value] : request.parameters) {
    if (std::find(known.begin(), known.end(), name) != known.end()) continue;
    if (known.empty()) {
      return Error(Code::kInvalidRequest, "unknown parameter '{}'; this route takes none", name);
    }
    return Error(Code::kInvalidRequest, "unknown parameter '{}'; this route takes: {}", name,
                 fmt::join(known, ", "));
  }
  return {};
}

void CheckEncoding(const Request& request, Admission& admission) {
  const std::optional<std::string_view> encoding = request.Header("Content-Encoding");
  if (!encoding || EqualsIgnoringCase(*encoding, "identity")) return;
  admission.gzipped_body =
      EqualsIgnoringCase(*encoding, "gzip") || EqualsIgnoringCase(*encoding, "x-gzip");
  if (admission.gzipped_body) return;
  admission.reply = ProblemResponse(
      Error(Code::kInvalidRequest, "the Content-Encoding '{}' is not supported; use gzip or none",
            *encoding),
      415);
  admission.reply->headers.emplace_back("Accept-Encoding", "gzip");
}

}  // namespace

Gate::Gate(const RouteTable& routes, std::string own_host, const NodeRole* node)
    : routes_(routes), own_host_(std::move(own_host)), node_(node) {}

Response Gate::Refusal(const Error& error, const Request& request) const {
  if (error.code() != Code::kNotLeader || node_ == nullptr) return ProblemResponse(error);
  const Result<std::string> leader = node_->LeaderUrl();
  if (!leader) return ProblemResponse(leader.error());
  Response redirect = ProblemResponse(
      Error(Code::kNotLeader, "{}; send this request to {}", error.message(), *leader)
          .With("leader_url", *leader),
      307);
  // A target in absolute form names this node.
  std::string_view target = request.target;
  if (!target.starts_with('/')) {
    target.remove_prefix(std::min(target.find('/', target.find("//") + 2), target.size()));
  }
  redirect.headers.emplace_back("Location", *leader + std::string(target));
  return redirect;
}

Status Gate::CheckNode(const Request& request, Admission& admission) const {
  const Route& route = *admission.route;
  if (node_ == nullptr || route.nodes == Nodes::kEach) return {};
  THEMIS_TRY(node_->Admit(route.nodes == Nodes::kLeader || route.role > Role::kRead));
  const std::optional<std::string_view> text = request.Header("X-ThemisDB-Min-Version");
  if (!text) return {};
  const char* last = text->data() + text->size();
  const auto [end, failure] = std::from_chars(text->data(), last, admission.min_version.emplace());
  if (failure == std::errc() && end == last) return {};
  return Error(Code::kInvalidRequest,
               "X-ThemisDB-Min-Version cannot be '{}'; give the X-ThemisDB-Version of a reply",
               *text);
}

Admission Gate::Admit(const HttpPolicy& policy, RequestTarget& target, Request& request) const {
  Admission admission;
  const Status checked = [&]() -> Status {
    if (policy.tokens.empty()) THEMIS_TRY(RefuseWebPages(policy, request));
    THEMIS_TRY(target.Parse(request.target, request.parameters));
    if (IsPreflight(request)) {
      admission.reply = AnswerPreflight(policy, request);
      return {};
    }
    admission.route = routes_.Find(request.method, target.path(), request.segments);
    THEMIS_TRY(Authenticate(policy, admission.route, request));
    if (admission.route == nullptr) {
      // A node that has no data has no routes for it either.
      if (node_ != nullptr) THEMIS_TRY(node_->Admit(/*needs_leader=*/false));
      admission.reply = NoRoute(request, target.path());
      return {};
    }
    THEMIS_TRY(Authorise(*admission.route, request));
    THEMIS_TRY(CheckParameters(*admission.route, request));
    THEMIS_TRY(CheckNode(request, admission));
    CheckEncoding(request, admission);
    return {};
  }();
  if (!checked) admission.reply = Refusal(checked.error(), request);
  return admission;
}

// Any web page can make a browser send requests to loopback, directly or by pointing its own name
// there. The first shows in Origin and the second in Host.
Status Gate::RefuseWebPages(const HttpPolicy& policy, const Request& request) const {
  const std::string_view host = request.Header("Host").value_or("localhost");
  const std::string_view name = WithoutPort(host);
  if (!IsLoopbackName(name) && !EqualsIgnoringCase(name, own_host_)) {
    return Error(Code::kForbidden,
                 "the Host '{}' is refused because the server has no token; use localhost, or set "
                 "THEMISDB_TOKEN",
                 host);
  }
  const std::optional<std::string_view> origin = request.Header("Origin");
  if (!origin || AllowsOrigin(policy, *origin) ||
      EqualsIgnoringCase(*origin, fmt::format("http{}://{}", policy.tls ? "s" : "", host))) {
    return {};
  }
  return Error(Code::kForbidden,
               "the Origin '{}' is refused because the server has no token; add it to the setting "
               "cors.origins",
               *origin);
}

Status Gate::Authenticate(const HttpPolicy& policy, const Route* route, Request& request) const {
  request.access = policy.tokens.empty() ? &local_user_ : &anyone_;
  if (policy.tokens.empty() || (route != nullptr && route->role == Role::kPublic)) return {};

  constexpr std::string_view kScheme = "Bearer ";
  std::string_view secret = request.Header("Authorization").value_or("");
  if (!EqualsIgnoringCase(secret.substr(0, kScheme.size()), kScheme)) {
    return Error(Code::kUnauthorized, "this needs a token; send 'Authorization: Bearer TOKEN'");
  }
  secret.remove_prefix(std::min(secret.find_first_not_of(' ', kScheme.size()), secret.size()));
  const Access* access = FindToken(policy.tokens, secret);
  if (access == nullptr) return Error(Code::kUnauthorized, "the server does not know this token");
  request.access = access;
  return {};
}

Response Gate::NoRoute(const Request& request, std::span<const std::string_view> path) const {
  const std::string_view shown = request.target.substr(0, request.target.find('?'));
  const std::string allowed = routes_.AllowedMethods(path);
  if (allowed.empty()) {
    return ProblemResponse(Error(
        Code::kNotFound, "there is no route {}; GET /api/v1/openapi.json lists them all", shown));
  }
  Response response =
      request.method == Method::kOptions
          ? Response::NoContent()
          : ProblemResponse(Error(Code::kInvalidRequest, "{} takes only {}", shown, allowed), 405);
  response.headers.emplace_back("Allow", allowed);
  return response;
}

void AddCorsHeaders(const HttpPolicy& policy, const Request& request, Response& response) {
  if (policy.cors_origins.empty()) return;
  response.headers.emplace_back("Vary", "Origin");
  const std::optional<std::string_view> origin = request.Header("Origin");
  if (!origin || !AllowsOrigin(policy, *origin)) return;
  std::string exposed = "ETag, X-ThemisDB-Version";
  for (const auto& header : response.headers) exposed.append(", ").append(header.first);
  response.headers.emplace_back("Access-Control-Allow-Origin", *origin);
  response.headers.emplace_back("Access-Control-Expose-Headers", std::move(exposed));
}

}  // namespace themis
