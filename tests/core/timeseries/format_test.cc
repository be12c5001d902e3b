#include <algorithm>
#include <functional>

#include "core/base/duration.h"
#include "core/timeseries/format/chunk.h"
#include "core/timeseries/format/series_name.h"
#include "core/timeseries/input/line_protocol.h"
#include "core/timeseries/storage/recent_samples.h"
#include "tests/core/timeseries/random_samples.h"
#include "tests/support/results.h"

namespace themis {
namespace {

constexpr uint8_t kTopLevel = TimeBucket::kLevels - 1;

// The bytes that 10,000 points take in their chunks.
double BytesPerPoint(int64_t interval_ms, const std::function<double(int)>& value) {
  std::vector<Sample> samples(10'000);
  for (int i = 0; i < 10'000; ++i) samples[i] = {1'700'000'000'000 + i * interval_ms, {value(i)}};
  size_t size_bytes = 0;
  for (Samples rest = samples; !rest.empty();) {
    const TimeBucket top(kTopLevel, rest.front().time_ms);
    top.Split(TakeBefore(rest, top.end_ms()), [&](TimeBucket bucket, Samples part) {
      size_bytes += EncodeSampleChunk(bucket, part).size();
    });
  }
  return static_cast<double>(size_bytes) / 10'000;
}

// "metric|tag=value|time value", a line for each point.
std::string Parsed(std::string_view text, std::string_view precision = "ms") {
  const PointBatch batch = Must(ParseLineProtocol(text, Must(ParsePrecision(precision)), 77));
  std::string out;
  for (const auto& [metric, arrival] : batch.arrivals()) {
    RecentSamples recent;
    Must(recent.Add(arrival.Encode()));
    for (const RecentSamples::Series& series : recent.Finish()) {
      for (const Sample& sample : series.samples) {
        out += metric;
        for (const SeriesTag& tag : Must(DecodeSeriesName(series.name))) {
          out += fmt::format("|{}={}", tag.first, tag.second);
        }
        out += fmt::format("|{} ", sample.time_ms);
        AppendReading(out, sample.value);
        out += '\n';
      }
    }
  }
  return out;
}

TEST_CASE("A chunk gives back any samples bit for bit") {
  for (uint64_t seed = 0; seed < 600; ++seed) {
    CAPTURE(seed);
    RandomReadings random(seed);
    const int64_t kind = random.Between(0, RandomReadings::kKinds - 1);
    const int64_t jitter_ms = seed % 3 == 0 ? 0 : random.Between(1, 100'000);
    const TimeBucket bucket(kTopLevel, random.Between(-kMaxSampleMs / 2, kMaxSampleMs / 2));
    std::vector<Sample> samples(random.Between(1, seed % 2 == 0 ? 70 : kMaxChunkSamples));
    int64_t time_ms = bucket.begin_ms();
    for (Sample& sample : samples) {
      sample = {time_ms, random.Next(kind)};
      time_ms += 1000 + random.Between(0, jitter_ms);
    }
    const std::string bytes = EncodeSampleChunk(bucket, samples);
    const SampleChunk chunk = Must(SampleChunk::Open(bytes));
    std::vector<Sample> decoded;
    Must(chunk.Decode(decoded));
    REQUIRE(std::ranges::equal(samples, decoded, SameBits));
    REQUIRE(SameBits(chunk.summary().last, samples.back()));
    REQUIRE(chunk.bucket().end_ms() == bucket.end_ms());
  }
}

TEST_CASE("Regular gauges take under two bytes a point at any interval") {
  RandomReadings random(1);
  for (const int64_t interval_ms : {100, 1000, 10'000, 60'000, 3'600'000, 86'400'000}) {
    CAPTURE(interval_ms);
    double walk = 50;
    CHECK(BytesPerPoint(interval_ms, [&](int) {
            return walk += static_cast<double>(random.Between(-9, 9)) / 10;
          }) < 2);
    CHECK(BytesPerPoint(interval_ms, [&](int) {
            return static_cast<double>(random.Between(0, 1000)) / 10;
          }) < 2);
    CHECK(BytesPerPoint(interval_ms, [](int i) { return 20 + i % 100 * 0.1; }) < 2);
    CHECK(BytesPerPoint(interval_ms, [](int) { return 1.0 / 3; }) < 0.5);
  }
}

TEST_CASE("A chunk that is cut short or from a newer release is refused") {
  const std::vector<Sample> samples = {{1, {1.5}}, {20, {2.5}}, {300, {-1}}};
  std::string bytes = EncodeSampleChunk({0, 0}, samples);
  for (size_t size = 0; size < bytes.size(); ++size) {
    const Result<SampleChunk> chunk = SampleChunk::Open(std::string_view(bytes).substr(0, size));
    std::vector<Sample> decoded;
    CHECK((chunk ? MustFail(chunk->Decode(decoded)) : chunk.error()).code() == Code::kCorruption);
  }
  bytes[0] = 2;
  CHECK(MustFail(SampleChunk::Open(bytes)).code() == Code::kUnsupportedFormat);
}

TEST_CASE("Each field of a line is a metric, and the order of its tags does not matter") {
  CHECK(Parsed("cpu,b=2,a=1 value=0.5,idle=7i,up=true 5\n"
               "cpu,a=1,b=2 value=-1e3 5\n"
               "cpu,b=2,a=1 up=F 6\n"
               "cpu value=1") ==
        "cpu|77 1\ncpu|a=1|b=2|5 -1000\ncpu_idle|a=1|b=2|5 7\n"
        "cpu_up|a=1|b=2|5 1\ncpu_up|a=1|b=2|6 0\n");
}

TEST_CASE("A backslash escapes a delimiter, and otherwise stands for itself") {
  CHECK(Parsed(R"(a\ b\,c=d,k\=\ =C:\dir\,\ "x" f\ g=1 1)") == R"(a b,c=d_f g|k= =C:\dir, "x"|1 1)"
                                                               "\n");
}

TEST_CASE("Integers of 64 bits stay exact") {
  CHECK(Parsed("n value=9007199254740993i 1\nn value=-9223372036854775807i 2\n"
               "n value=18446744073709551615u 3\nn value=-0.0 4\nn value=18446744073709551616 5") ==
        "n|1 9007199254740993\nn|2 -9223372036854775807\nn|3 18446744073709551615\nn|4 -0.0\n"
        "n|5 18446744073709551616.0\n");
}

TEST_CASE("Timestamps are cut to the millisecond that they fall in") {
  CHECK(Parsed("a value=1 1999999\na value=2 -1", "ns") == "a|-1 2\na|1 1\n");
  CHECK(Parsed("a value=1 -1000", "us") == "a|-1 1\n");
  CHECK(Parsed("a value=1 -2", "h") == "a|-7200000 1\n");
  CHECK(MustFail(ParsePrecision("days")).code() == Code::kInvalidRequest);
}

TEST_CASE("Comments, blank lines and any line ending are passed over") {
  for (const std::string_view text :
       {"# note\r\n\r\n a value=1 1 \r\na  value=2  2\r\n\x1a", "# note\ra value=1 1\ra value=2 2",
        "a value=1 1\n\xef\xbb\xbf"
        "a value=2 2\n\n"}) {
    CHECK(Parsed(text) == "a|1 1\na|2 2\n");
  }
}

TEST_CASE("A bad line is named") {
  const auto code_of = [](std::string_view line) {
    const Error error =
        MustFail(ParseLineProtocol(fmt::format("a value=1\n\n{}\n", line), 1'000'000'000, 0));
    CHECK_THAT(error.message(), Catch::StartsWith("line 3: "));
    return error.code();
  };
  for (const std::string_view line : {"a",
                                      "a 1",
                                      "a,t value=1",
                                      "a,t= value=1",
                                      "a,=1 value=1",
                                      "a, value=1",
                                      ",t=1 value=1",
                                      "a,t=1,t=2 value=1",
                                      "a,t=x=y value=1",
                                      "a,t=x y value=1",
                                      "a value=",
                                      "a =1",
                                      "a value=1,",
                                      "a value=1,5",
                                      "a value=1.5i",
                                      "a value=-1u",
                                      "a value=0x10",
                                      "a value=1 1.5",
                                      "a value=1 1 1",
                                      "write value=1",
                                      "a\x01 value=1",
                                      "a,t=\xe9 value=1"}) {
    CAPTURE(line);
    CHECK(code_of(line) == Code::kInvalidRequest);
  }
  for (const std::string_view line :
       {R"(a value="up, down")", "a value=NaN", "a value=-inf", "a value=1e999",
        "a value=9223372036854775808i", "a value=1 1700000000000000000"}) {
    CAPTURE(line);
    CHECK(code_of(line) == Code::kInvalidValue);
  }
}

TEST_CASE("A length of time has a unit and is whole milliseconds") {
  CHECK(Must(ParseDurationMs("250ms")) == 250);
  CHECK(Must(ParseDurationMs("1h30m")) == Must(ParseDurationMs("1.5h")));
  CHECK(Must(ParseDurationMs("2w")) == 14 * 86'400'000);
  for (const std::string_view text : {"", "30", "0s", "-1h", "1M", "1h ", "0.5ms", "1001y", "h"}) {
    CAPTURE(text);
    CHECK(MustFail(ParseDurationMs(text)).code() == Code::kInvalidRequest);
  }
}

}  // namespace
}  // namespace themis
