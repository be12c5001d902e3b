// Expected failures travel as values. A broken invariant stops the process (THEMIS_CHECK).
#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <tl/expected.hpp>
#include <utility>
#include <variant>
#include <vector>

namespace themis {

enum class Code : uint8_t {
  // The caller's fault. Nothing was applied.
  kInvalidRequest,
  kUnauthorized,
  kForbidden,
  kNotFound,
  kAlreadyExists,
  kUniqueViolation,
  kGone,
  kVersionMismatch,
  kTooLarge,
  kSchemaViolation,
  kInvalidValue,
  kUnsatisfiablePolicy,
  // The server's state. Nothing was applied.
  kOverloaded,
  kUnavailable,
  kDataLost,
  kDiskFull,
  kCancelled,
  kNotLeader,  // another node of the cluster must be asked
  // The write may or may not have been applied.
  kOutcomeUnknown,
  // Passed between layers.
  kWouldBlock,  // a cache-only read needs the disk
  kIoError,
  kCorruption,
  kUnsupportedFormat,  // stored by a newer release
};

// The name that clients see, such as "unique_violation".
std::string_view CodeName(Code code);

class Error {
 public:
  // A fact for programs, such as {"line", 7}. It becomes a member of the error reply.
  struct Fact {
    std::string name;
    std::variant<int64_t, std::string> value;
  };

  // The message names the thing, the cause and the way out.
  template <typename... Args>
  Error(Code code, fmt::format_string<Args...> format, Args&&... args)
      : Error(code, format, fmt::format_args(fmt::make_format_args(args...)), Formatted{}) {}
  Error(const Error& other);
  Error(Error&& other) noexcept;
  Error& operator=(const Error& other);
  Error& operator=(Error&& other) noexcept;
  ~Error();

  Code code() const { return code_; }
  const std::string& message() const { return message_; }
  const std::vector<Fact>& facts() const { return facts_; }
  std::string ToString() const;

  // Each returns a changed copy. Within() puts "context: " before the message.
  Error Within(std::string_view context) const;
  Error With(std::string name, std::variant<int64_t, std::string> value) const;
  Error As(Code code) const;

 private:
  struct Formatted {};
  Error(Code code, fmt::string_view format, fmt::format_args args, Formatted);

  Code code_;
  std::string message_;
  std::vector<Fact> facts_;
};

// A T or an Error. Both convert implicitly; `return {};` is success for a Status.
template <typename T>
class [[nodiscard]] Result : public tl::expected<T, Error> {
 public:
  using tl::expected<T, Error>::expected;
  Result(Error error)  // NOLINT(google-explicit-constructor)
      : tl::expected<T, Error>(tl::unexpect, std::move(error)) {}
};

using Status = Result<void>;

// Marks a result as deliberately unused.
template <typename T>
void Ignore(const Result<T>& /*result*/) {}

[[noreturn]] void CheckFailed(const char* condition, const char* file, int line);

}  // namespace themis

// Returns the error of a failed Result from the calling function.
#define THEMIS_TRY(...)                                     \
  do {                                                      \
    if (auto themis_result = (__VA_ARGS__); !themis_result) \
      return std::move(themis_result.error());              \
  } while (false)

// THEMIS_ASSIGN(auto value, MayFail()); returns the error or assigns the value.
#define THEMIS_ASSIGN(target, ...) \
  THEMIS_ASSIGN_VIA(THEMIS_JOIN(themis_result_, __COUNTER__), target, __VA_ARGS__)
// NOLINTBEGIN(bugprone-macro-parentheses): `target` may be a declaration.
#define THEMIS_ASSIGN_VIA(result, target, ...)   \
  auto result = (__VA_ARGS__);                   \
  if (!result) return std::move(result.error()); \
  target = std::move(*result)
// NOLINTEND(bugprone-macro-parentheses)
#define THEMIS_JOIN(a, b) THEMIS_JOIN_EXPANDED(a, b)
#define THEMIS_JOIN_EXPANDED(a, b) a##b

// Stops the process if an invariant is broken, in every build.
#define THEMIS_CHECK(condition) \
  ((condition) ? void() : ::themis::CheckFailed(#condition, __FILE__, __LINE__))
