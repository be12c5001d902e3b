#define CATCH_CONFIG_RUNNER
#include <catch2/catch.hpp>

#include "core/base/log.h"

int main(int argc, char** argv) {
  themis::SetLogLevel(themis::LogLevel::kOff);
  return Catch::Session().run(argc, argv);
}
