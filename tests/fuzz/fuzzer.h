#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace themis {

// Each target defines this. It stops the process if a property does not hold.
void Fuzz(std::string_view input);

}  // namespace themis

// NOLINTNEXTLINE(misc-definitions-in-headers): libFuzzer's entry point, once in each program
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  themis::Fuzz({reinterpret_cast<const char*>(data), size});
  return 0;
}
