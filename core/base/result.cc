#include "core/base/result.h"

#include <cstdio>
#include <cstdlib>

namespace themis {

std::string_view CodeName(Code code) {
  switch (code) {
    case Code::kInvalidRequest:
      return "invalid_request";
    case Code::kUnauthorized:
      return "unauthorized";
    case Code::kForbidden:
      return "forbidden";
    case Code::kNotFound:
      return "not_found";
    case Code::kAlreadyExists:
      return "already_exists";
    case Code::kUniqueViolation:
      return "unique_violation";
    case Code::kGone:
      return "gone";
    case Code::kVersionMismatch:
      return "version_mismatch";
    case Code::kTooLarge:
      return "too_large";
    case Code::kSchemaViolation:
      return "schema_violation";
    case Code::kInvalidValue:
      return "invalid_value";
    case Code::kUnsatisfiablePolicy:
      return "unsatisfiable_policy";
    case Code::kOverloaded:
      return "overloaded";
    case Code::kUnavailable:
      return "unavailable";
    case Code::kDataLost:
      return "data_lost";
    case Code::kDiskFull:
      return "disk_full";
    case Code::kCancelled:
      return "cancelled";
    case Code::kNotLeader:
      return "not_leader";
    case Code::kOutcomeUnknown:
      return "outcome_unknown";
    case Code::kWouldBlock:
      return "would_block";
    case Code::kIoError:
      return "io_error";
    case Code::kCorruption:
      return "corruption";
    case Code::kUnsupportedFormat:
      return "unsupported_format";
  }
  return "unknown";
}

// Defined here so that the many functions that pass an error on stay small.
Error::Error(const Error& other) = default;
Error::Error(Error&& other) noexcept = default;
Error& Error::operator=(const Error& other) = default;
Error& Error::operator=(Error&& other) noexcept = default;
Error::~Error() = default;

Error::Error(Code code, fmt::string_view format, fmt::format_args args, Formatted)
    : code_(code), message_(fmt::vformat(format, args)) {}

std::string Error::ToString() const { return fmt::format("{}: {}", CodeName(code_), message_); }

Error Error::Within(std::string_view context) const {
  Error error = *this;
  error.message_ = fmt::format("{}: {}", context, message_);
  return error;
}

Error Error::With(std::string name, std::variant<int64_t, std::string> value) const {
  Error error = *this;
  std::erase_if(error.facts_, [&](const Fact& fact) { return fact.name == name; });
  error.facts_.push_back({std::move(name), std::move(value)});
  return error;
}

Error Error::As(Code code) const {
  Error error = *this;
  error.code_ = code;
  return error;
}

void CheckFailed(const char* condition, const char* file, int line) {
  fmt::print(stderr, "{}:{}: broken invariant: {}\n", file, line, condition);
  std::abort();
}

}  // namespace themis
