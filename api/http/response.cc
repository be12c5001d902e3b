#include "api/http/response.h"

#include <nlohmann/json.hpp>

#include "api/http/json.h"
#include "api/http/status_codes.h"

namespace themis {
namespace {

// Messages quote their input, which may be megabytes long.
constexpr size_t kMaxDetailBytes = 4096;

int StatusOf(Code code) {
  switch (code) {
    case Code::kInvalidRequest:
      return 400;
    case Code::kUnauthorized:
      return 401;
    case Code::kForbidden:
      return 403;
    case Code::kNotFound:
      return 404;
    case Code::kAlreadyExists:
    case Code::kUniqueViolation:
      return 409;
    case Code::kGone:
      return 410;
    case Code::kVersionMismatch:
      return 412;
    case Code::kTooLarge:
      return 413;
    case Code::kSchemaViolation:
    case Code::kInvalidValue:
    case Code::kUnsatisfiablePolicy:
      return 422;
    case Code::kOverloaded:
    case Code::kUnavailable:
    case Code::kDataLost:
    case Code::kCancelled:
    case Code::kNotLeader:
    case Code::kOutcomeUnknown:
      return 503;
    case Code::kDiskFull:
      return 507;
    case Code::kWouldBlock:
    case Code::kIoError:
    case Code::kCorruption:
    case Code::kUnsupportedFormat:
      break;
  }
  return 500;
}

// Keeps both ends, because the way out usually comes last.
std::string Shorten(std::string_view detail) {
  if (detail.size() <= kMaxDetailBytes) return std::string(detail);
  constexpr size_t kHalf = kMaxDetailBytes / 2;
  return fmt::format("{} … {}", detail.substr(0, kHalf), detail.substr(detail.size() - kHalf));
}

Json Problem(const Error& error, int status) {
  Json problem = {{"status", status},
                  {"code", CodeName(error.code())},
                  {"title", StatusReason(status)},
                  {"detail", Shorten(error.message())}};
  for (const Error::Fact& fact : error.facts()) {
    std::visit([&](const auto& value) { problem.emplace(fact.name, value); }, fact.value);
  }
  return problem;
}

}  // namespace

Json ProblemJson(const Error& error) { return Problem(error, StatusOf(error.code())); }

Response ProblemResponse(const Error& error) {
  return ProblemResponse(error, StatusOf(error.code()));
}

Response ProblemResponse(const Error& error, int status) {
  Response response = JsonResponse(Problem(error, status), status);
  response.content_type = "application/problem+json";
  if (error.code() == Code::kUnauthorized) {
    response.headers.emplace_back("WWW-Authenticate", "Bearer");
  } else if (error.code() == Code::kOverloaded || error.code() == Code::kUnavailable) {
    response.headers.emplace_back("Retry-After", "1");
  }
  return response;
}

}  // namespace themis
