#include <fmt/core.h>
#include <getopt.h>

#include <array>
#include <chrono>
#include <cstdlib>
#include <future>
#include <string>

#include "core/base/enum_names.h"
#include "core/base/log.h"
#include "tests/simulator/simulation.h"

namespace themis {
namespace {

constexpr std::string_view kUsage =
    R"(Usage: simulator [--seeds N] [--first SEED] [--minutes N] [--without SAFEGUARD] [--verbose]

Runs seeds until N are done, the time is up, or one breaks a promise. With --without, it succeeds
only if one does: wal-sync, directory-sync, rule-2, rule-4, rule-5, rule-6 or rule-8.
)";

// In the order of Safeguard.
constexpr std::array<std::string_view, 7> kSafeguardNames = {
    "wal-sync", "directory-sync", "rule-2", "rule-4", "rule-5", "rule-6", "rule-8"};

struct Arguments {
  uint64_t seeds = 0;
  uint64_t first = 1;
  double minutes = 0;
  std::optional<Safeguard> omitted;
  bool verbose = false;
};

Result<Arguments> Parse(int count, char** words) {
  const std::array<option, 6> options = {{{"seeds", required_argument, nullptr, 's'},
                                          {"first", required_argument, nullptr, 'f'},
                                          {"minutes", required_argument, nullptr, 'm'},
                                          {"without", required_argument, nullptr, 'w'},
                                          {"verbose", no_argument, nullptr, 'v'},
                                          {}}};
  Arguments arguments;
  // NOLINTNEXTLINE(concurrency-mt-unsafe): no other thread runs yet
  for (int flag = 0; (flag = getopt_long(count, words, "", options.data(), nullptr)) != -1;) {
    if (flag == 's') arguments.seeds = std::stoull(optarg);
    if (flag == 'f') arguments.first = std::stoull(optarg);
    if (flag == 'm') arguments.minutes = std::stod(optarg);
    if (flag == 'v') arguments.verbose = true;
    if (flag == '?') return Error(Code::kInvalidRequest, "{}", kUsage);
    if (flag != 'w') continue;
    THEMIS_ASSIGN(arguments.omitted, ParseEnum<Safeguard>("--without", kSafeguardNames, optarg));
  }
  if (arguments.seeds == 0) arguments.seeds = arguments.minutes > 0 ? UINT64_MAX : 200;
  return arguments;
}

// A deadlock is a broken promise too.
std::optional<std::string> SimulateOrAbort(uint64_t seed, std::optional<Safeguard> omitted,
                                           EventCounts& counts) {
  auto run = std::async(std::launch::async, [&] { return Simulate(seed, omitted, counts); });
  if (run.wait_for(std::chrono::minutes(3)) == std::future_status::timeout) {
    fmt::print(stderr, "seed {}: it hangs\n", seed);
    std::abort();
  }
  return run.get();
}

int Run(const Arguments& arguments) {
  SetLogLevel(arguments.verbose ? LogLevel::kDebug : LogLevel::kOff);
  const auto started = std::chrono::steady_clock::now();
  const auto minutes = [&] {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - started).count() / 60;
  };
  EventCounts counts;
  uint64_t done = 0;
  for (; done < arguments.seeds && (arguments.minutes == 0 || minutes() < arguments.minutes);
       ++done) {
    const uint64_t seed = arguments.first + done;
    const std::optional<std::string> failure = SimulateOrAbort(seed, arguments.omitted, counts);
    if (!failure) continue;
    fmt::print("seed {}: {}\n", seed,
               arguments.omitted ? failure->substr(0, failure->find('\n')) : *failure);
    return arguments.omitted ? 0 : 1;
  }
  for (const auto& [event, count] : counts) fmt::print("{:>10} {}\n", count, event);
  fmt::print("{} seeds from {} broke no promise, in {:.1f} minutes\n", done, arguments.first,
             minutes());
  return arguments.omitted ? 1 : 0;
}

}  // namespace
}  // namespace themis

int main(int count, char** words) try {
  const themis::Result<themis::Arguments> arguments = themis::Parse(count, words);
  if (arguments) return themis::Run(*arguments);
  fmt::print(stderr, "{}\n", arguments.error().message());
  return 2;
} catch (const std::logic_error& error) {
  fmt::print(stderr, "{}\n{}", error.what(), themis::kUsage);
  return 2;
}
