// Catch2 helpers for functions that return a Result.
#pragma once

#include <catch2/catch.hpp>
#include <stdexcept>
#include <string>
#include <utility>

#include "core/base/result.h"

namespace themis {

// The value of a result. An error fails the test with its message. Safe on any thread.
template <typename T>
T Must(Result<T> result) {
  if (!result) throw std::runtime_error(result.error().ToString());
  if constexpr (!std::is_void_v<T>) return std::move(*result);
}

// The error of a result. Success fails the test.
template <typename T>
Error MustFail(Result<T> result) {
  if (result) throw std::runtime_error("expected an error, but the call succeeded");
  return std::move(result.error());
}

}  // namespace themis

template <>
struct Catch::StringMaker<themis::Code> {
  static std::string convert(themis::Code code) {  // NOLINT(readability-identifier-naming)
    return std::string(themis::CodeName(code));
  }
};
