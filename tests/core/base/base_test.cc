#include <future>

#include "core/base/clock.h"
#include "core/base/coding.h"
#include "core/base/jobs.h"
#include "core/base/log.h"
#include "core/base/metrics.h"
#include "core/base/version.h"
#include "tests/support/results.h"

namespace themis {
namespace {

using Catch::Contains;

TEST_CASE("times are read with offsets and fractions, and printed in UTC") {
  CHECK(ParseTime("2020-09-13T14:26:40+02:00") == 1'600'000'000'000);
  CHECK(ParseTime("2020-09-13t12:26:40.123999z") == 1'600'000'000'123);
  CHECK(ParseTime("1969-12-31") == -86'400'000);
  CHECK(FormatTime(-1) == "1969-12-31T23:59:59.999Z");
}

TEST_CASE("text that is not a whole RFC 3339 time is refused") {
  const auto* text = GENERATE("", "2021-02-29", "2020-09-13T12:26:40", "2020-09-13T24:00:00Z",
                              "2020-09-13T12:26:40.Z", "2020-9-13", "2020-09-13T12:26:40Zx");
  CHECK_FALSE(ParseTime(text));
}

TEST_CASE("a byte reader gives back what was put, and fails past the end") {
  std::string bytes;
  PutVarint(bytes, UINT64_MAX);
  PutFixed<uint32_t>(bytes, 0x01020304);
  PutSized(bytes, "abc");
  ByteReader in(bytes);
  CHECK(in.Varint() == UINT64_MAX);
  CHECK(in.Fixed<uint32_t>() == 0x01020304);
  CHECK(in.Sized() == "abc");
  CHECK(in.ok());
  CHECK(in.Fixed<uint8_t>() == 0);
  CHECK_FALSE(in.ok());
}

TEST_CASE("versions grow when the wall clock is set back") {
  const Version first = NextVersion(0, 2000);
  CHECK(UnixMsOf(first) == 2000);
  CHECK(NextVersion(first, 1000) == first + 1);
}

TEST_CASE("log text cannot start a line or drive a terminal") {
  CHECK(EscapeControls("a\nb\x1b[0m\xc2\x9b é") == "a\\x0ab\\x1b[0m\\x9b é");
}

TEST_CASE("a job reports progress, and ends as cancelled when it stops on request") {
  Jobs jobs(SystemClock());
  std::promise<void> started;
  const auto job = Must(jobs.Start("test", "", [&](const Progress& progress) {
    progress.report(0.5);
    started.set_value();
    while (!progress.stop.stop_requested()) std::this_thread::yield();
    return Result<std::string>(Error(Code::kCancelled, "stopped"));
  }));
  started.get_future().wait();
  CHECK(Must(jobs.Find(job->info().id))->info().progress == 0.5);
  job->Cancel();
  REQUIRE(job->WaitFor(std::chrono::minutes(1)));
  CHECK(job->info().state == JobState::kCancelled);
}

TEST_CASE("metrics have cumulative buckets and escaped labels") {
  DurationHistogram histogram;
  histogram.Observe(0.001);
  histogram.Observe(1000);
  MetricsWriter out;
  out.Histogram("wait_seconds", "Waits", histogram);
  out.Gauge("size", "Size", 3, {{"name", "a\"b\n"}});
  CHECK_THAT(out.Text(), Contains("themisdb_wait_seconds_bucket{le=\"0.001\"} 1") &&
                             Contains("themisdb_wait_seconds_bucket{le=\"+Inf\"} 2") &&
                             Contains(R"(themisdb_size{name="a\"b\n"} 3)"));
}

}  // namespace
}  // namespace themis
