#include "core/base/clock.h"

#include <fmt/core.h>

#include <chrono>

namespace themis {
namespace {

namespace chrono = std::chrono;

class OsClock final : public Clock {
 public:
  int64_t UnixMs() const override { return NowMs<chrono::system_clock>(); }
  int64_t SteadyMs() const override { return NowMs<chrono::steady_clock>(); }

 private:
  template <typename Source>
  static int64_t NowMs() {
    return chrono::duration_cast<chrono::milliseconds>(Source::now().time_since_epoch()).count();
  }
};

// Consumes the parts of a time. After a mismatch, ok() stays false.
class TimeScanner {
 public:
  explicit TimeScanner(std::string_view text) : rest_(text) {}

  bool ok() const { return ok_; }
  bool done() const { return rest_.empty(); }
  bool AtDigit() const { return !done() && rest_[0] >= '0' && rest_[0] <= '9'; }

  int Number(int digits, int max) {
    int value = 0;
    for (int i = 0; i < digits; ++i) {
      ok_ = ok_ && AtDigit();
      if (!ok_) return 0;
      value = value * 10 + (rest_[0] - '0');
      rest_.remove_prefix(1);
    }
    ok_ = ok_ && value <= max;
    return value;
  }

  bool Accept(std::string_view one_of) {
    if (done() || one_of.find(rest_[0]) == std::string_view::npos) return false;
    rest_.remove_prefix(1);
    return true;
  }

  void Expect(std::string_view one_of) { ok_ = ok_ && Accept(one_of); }

  int64_t HoursAndMinutesMs() {
    const int64_t hours = Number(2, 23);
    Expect(":");
    return (hours * 60 + Number(2, 59)) * 60'000;
  }

 private:
  std::string_view rest_;
  bool ok_ = true;
};

// The part after the date, as milliseconds from midnight UTC.
int64_t ScanTimeOfDay(TimeScanner& in) {
  in.Expect("Tt ");
  int64_t ms = in.HoursAndMinutesMs();
  in.Expect(":");
  ms += in.Number(2, 60) * int64_t{1000};
  if (in.Accept(".")) {
    ms += in.Number(1, 9) * int64_t{100};
    for (int64_t scale = 10; in.ok() && in.AtDigit(); scale /= 10) ms += in.Number(1, 9) * scale;
  }
  if (in.Accept("Zz")) return ms;
  if (in.Accept("-")) return ms + in.HoursAndMinutesMs();
  in.Expect("+");
  return ms - in.HoursAndMinutesMs();
}

}  // namespace

const Clock& SystemClock() {
  static const OsClock kClock;
  return kClock;
}

std::string FormatTime(int64_t unix_ms) {
  const chrono::sys_time<chrono::milliseconds> time{chrono::milliseconds(unix_ms)};
  const auto midnight = chrono::floor<chrono::days>(time);
  const chrono::year_month_day date(midnight);
  const chrono::hh_mm_ss day(time - midnight);
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:03}Z", static_cast<int>(date.year()),
                     static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()),
                     day.hours().count(), day.minutes().count(), day.seconds().count(),
                     day.subseconds().count());
}

std::optional<int64_t> ParseTime(std::string_view text) {
  TimeScanner in(text);
  const chrono::year year(in.Number(4, 9999));
  in.Expect("-");
  const chrono::month month(in.Number(2, 12));
  in.Expect("-");
  const chrono::year_month_day date(year, month, chrono::day(in.Number(2, 31)));
  const int64_t day_ms = in.done() ? 0 : ScanTimeOfDay(in);
  if (!in.ok() || !in.done() || !date.ok()) return std::nullopt;
  return chrono::milliseconds(chrono::sys_days(date).time_since_epoch()).count() + day_ms;
}

}  // namespace themis
