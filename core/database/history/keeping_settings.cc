#include "core/database/history/keeping_settings.h"

#include <initializer_list>

#include "core/base/duration.h"
#include "core/entity/json.h"
#include "core/entity/members.h"
#include "core/entity/value_builder.h"

namespace themis {
namespace {

// Reads `enabled` and `retention`, and leaves alone what is not given.
Status ParseCommon(ValueView given, std::string_view what,
                   std::initializer_list<std::string_view> known, bool& enabled,
                   Retention& retention) {
  if (!IsGiven(given)) return {};
  if (given.is_bool()) {
    enabled = given.AsBool();
    return {};
  }
  THEMIS_TRY(CheckMembers(given, what, known));
  THEMIS_ASSIGN(enabled, BoolMember(given, "enabled", true));
  const ValueView length = given.Find("retention");
  if (!IsGiven(length)) return {};
  if (!length.is_string()) {
    return Error(Code::kInvalidRequest,
                 R"(the 'retention' of {} must be such as "30d" or "forever", not {})", what,
                 Excerpt(length));
  }
  retention = {};
  if (length.AsString() == retention.text) return {};
  const Result<int64_t> ms = ParseDurationMs(length.AsString());
  if (!ms) return ms.error().Within(fmt::format("the 'retention' of {}", what));
  retention = {std::string(length.AsString()), *ms};
  return {};
}

}  // namespace

Version Retention::HorizonAt(Version present) const {
  return ms == 0 ? 0 : FirstVersionAt(UnixMsOf(present) - ms);
}

Result<HistorySettings> HistorySettings::Parse(ValueView given) {
  HistorySettings settings;
  THEMIS_TRY(ParseCommon(given, "'history'", {"enabled", "retention"}, settings.enabled,
                         settings.retention));
  return settings;
}

Value HistorySettings::ToValue() const {
  ValueBuilder object;
  object.BeginObject().Key("enabled").Bool(enabled);
  if (retention.ms != 0) object.Key("retention").String(retention.text);
  return object.End().Finish();
}

Result<FeedSettings> FeedSettings::Parse(ValueView given) {
  FeedSettings settings;
  THEMIS_TRY(ParseCommon(given, "'changefeed'", {"enabled", "values", "retention"},
                         settings.enabled, settings.retention));
  THEMIS_ASSIGN(settings.values, BoolMember(given, "values", false));
  return settings;
}

Value FeedSettings::ToValue() const {
  ValueBuilder object;
  object.BeginObject().Key("enabled").Bool(enabled).Key("values").Bool(values);
  return object.Key("retention").String(retention.text).End().Finish();
}

}  // namespace themis
