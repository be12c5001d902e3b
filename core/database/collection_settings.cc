#include "core/database/collection_settings.h"

#include <algorithm>
#include <array>
#include <functional>
#include <utility>

#include "core/base/enum_names.h"
#include "core/database/policy/rule_reader.h"
#include "core/entity/members.h"
#include "core/entity/value_builder.h"

namespace themis {
namespace {

constexpr std::array<std::string_view, 3> kStyleNames = {"level", "universal", "fifo"};
constexpr int64_t kMaxFifoMb = int64_t{1} << 30;
constexpr std::string_view kFieldOverrides = "field_overrides";

using NameTest = std::function<bool(std::string_view)>;

Value ObjectOf(std::string_view name, ValueView value) {
  return ValueBuilder().BeginObject().Key(name).Add(value).End().Finish();
}

// The members of `base` that `keep` accepts and `top` lacks, then those of `top` that are not null.
Value Overlay(ValueView base, ValueView top, const NameTest& keep = {}) {
  ValueBuilder object;
  object.BeginObject();
  for (const Field field : base.fields()) {
    if ((keep && !keep(field.name)) || !top.Find(field.name).missing()) continue;
    object.Key(field.name).Add(field.value);
  }
  for (const Field field : top.fields()) {
    if (!field.value.is_null()) object.Key(field.name).Add(field.value);
  }
  return object.End().Finish();
}

// RFC 7396, except that what has nothing to merge into keeps its nulls, as in {"const":null}.
Value MergeDeep(ValueView base, ValueView changes) {
  if (!base.is_object() || !changes.is_object()) return Value(changes);
  ValueBuilder merged;
  merged.BeginObject();
  for (const Field field : changes.fields()) {
    merged.Key(field.name).Add(MergeDeep(base.Find(field.name), field.value));
  }
  return Overlay(base, merged.End().Finish());
}

// The numbers of one layout make no sense beside those of another, so a new layout stands alone.
Value MergeRule(ValueView rule, ValueView changes) {
  const bool names_layout = std::ranges::any_of(
      kLayoutKeys, [&](std::string_view key) { return IsGiven(changes.Find(key)); });
  return Overlay(rule, changes, [&](std::string_view key) {
    return !names_layout || std::ranges::count(kLayoutKeys, key) == 0;
  });
}

Value MergeOverrides(ValueView overrides, ValueView changes) {
  ValueBuilder merged;
  merged.BeginObject();
  for (const auto [name, change] : changes.fields()) {
    merged.Key(name).Add(change.is_object() ? MergeRule(overrides.Find(name), change)
                                            : Value(change));
  }
  return Overlay(overrides, merged.End().Finish());
}

Status CheckKeys(ValueView given) {
  return CheckMembers(given, "a collection's settings",
                      {"description", "schema", "compaction", "fifo_max_mb", "redundancy",
                       "blob_overrides", "field_overrides", "history", "changefeed"});
}

Status CheckRequest(ValueView given, ValueView file) {
  THEMIS_TRY(CheckKeys(given));
  for (const Field field : given.fields()) {
    if (file.Find(field.name).missing()) continue;
    return Error(
        Code::kAlreadyExists,
        "'{}' is set in the collection's file in the configuration folder; change it there",
        field.name);
  }
  return {};
}

Result<Compaction> ParseCompaction(ValueView given) {
  Compaction compaction;
  THEMIS_ASSIGN(const std::optional<std::string_view> style, StringMember(given, "compaction"));
  THEMIS_ASSIGN(compaction.style,
                ParseEnum<CompactionStyle>("compaction", kStyleNames, style.value_or("level")));
  if (!IsGiven(given.Find("fifo_max_mb"))) return compaction;
  if (compaction.style != CompactionStyle::kFifo) {
    return Error(Code::kInvalidRequest, R"('fifo_max_mb' needs "compaction":"fifo")");
  }
  THEMIS_ASSIGN(const int64_t megabytes, IntMember(given, "fifo_max_mb", 0, 1, kMaxFifoMb));
  compaction.fifo_max_bytes = static_cast<uint64_t>(megabytes) << 20;
  return compaction;
}

bool SpeaksOfEncryption(ValueView change, std::string_view field) {
  const ValueView overrides = change.Find(kFieldOverrides);
  return overrides.is_null() || overrides.Find(field).is_null() ||
         !overrides.Find(field).Find("encryption").missing();
}

// Parses `next`, with the history and the encrypted fields of `before` unless `change` says not.
Result<CollectionSettings> Succeed(const CollectionSettings& before, Value next, ValueView change,
                                   ValueView file) {
  THEMIS_TRY(CollectionPolicy::Parse(next));
  for (const auto& [name, policy] : before.policy.fields) {
    if (!policy.encrypted || SpeaksOfEncryption(change, name)) continue;
    const ValueView overrides = next.view().Find(kFieldOverrides);
    const Value rule =
        Overlay(overrides.Find(name), ObjectOf("encryption", ValueView::String("AES_256_GCM")));
    next = Overlay(next, ObjectOf(kFieldOverrides, Overlay(overrides, ObjectOf(name, rule))));
  }
  THEMIS_ASSIGN(CollectionSettings settings, CollectionSettings::Parse(next));
  if (change.Find("history").missing()) settings.history = before.history;
  settings.from_file = Value(file);
  return settings;
}

}  // namespace

Result<CollectionSettings> CollectionSettings::Parse(ValueView given) {
  THEMIS_TRY(CheckKeys(given));
  CollectionSettings settings;
  THEMIS_ASSIGN(settings.description, StringMember(given, "description"));
  THEMIS_ASSIGN(settings.compaction, ParseCompaction(given));
  if (const ValueView schema = given.Find("schema"); IsGiven(schema)) {
    THEMIS_ASSIGN(settings.schema, Schema::Compile(schema));
    settings.schema_source = Value(schema);
  }
  THEMIS_ASSIGN(settings.history, HistorySettings::Parse(given.Find("history")));
  THEMIS_ASSIGN(settings.changefeed, FeedSettings::Parse(given.Find("changefeed")));
  THEMIS_ASSIGN(settings.policy, CollectionPolicy::Parse(given));
  settings.policy_source = Overlay(given, {}, [&](std::string_view key) {
    return std::ranges::count(kPolicySettings, key) != 0 && IsGiven(given.Find(key));
  });
  return settings;
}

Result<CollectionSettings> CollectionSettings::AfterPut(ValueView given) const {
  THEMIS_TRY(CheckRequest(given, from_file));
  const auto is_from_file = [&](std::string_view key) {
    return !from_file.view().Find(key).missing();
  };
  return Succeed(*this, Overlay(ToValue(), given, is_from_file), given, from_file);
}

Result<CollectionSettings> CollectionSettings::AfterPatch(ValueView changes) const {
  THEMIS_TRY(CheckRequest(changes, from_file));
  const ValueView style = changes.Find("compaction");
  const bool leaves_fifo = !style.missing() && !EqualsIgnoringCase(style.AsString(), "fifo");
  Value next = Overlay(ToValue(), changes,
                       [&](std::string_view key) { return !leaves_fifo || key != "fifo_max_mb"; });
  if (const ValueView change = changes.Find("schema"); change.is_object()) {
    next = Overlay(next, ObjectOf("schema", MergeDeep(schema_source, change)));
  }
  for (const std::string_view key : {"history", "changefeed"}) {
    const ValueView change = changes.Find(key);
    if (change.is_object())
      next = Overlay(next, ObjectOf(key, Overlay(ToValue().view().Find(key), change)));
  }
  for (const std::string_view key : kPolicySettings) {
    const ValueView old = policy_source.view().Find(key);
    const ValueView change = changes.Find(key);
    if (!change.is_object()) continue;
    next = Overlay(next, ObjectOf(key, key == "redundancy" ? MergeRule(old, change)
                                                           : MergeOverrides(old, change)));
  }
  return Succeed(*this, std::move(next), changes, from_file);
}

Result<CollectionSettings> CollectionSettings::AfterFileChange(ValueView file) const {
  if (!file.missing()) THEMIS_TRY(CheckKeys(file));
  const bool decides_compaction =
      !file.Find("compaction").missing() || !from_file.view().Find("compaction").missing();
  const auto is_from_requests = [&](std::string_view key) {
    return from_file.view().Find(key).missing() && !(decides_compaction && key == "fifo_max_mb");
  };
  return Succeed(*this, Overlay(ToValue(), file, is_from_requests), file, file);
}

Value CollectionSettings::ToValue() const {
  ValueBuilder object;
  object.BeginObject();
  if (description) object.Key("description").String(*description);
  if (schema) object.Key("schema").Add(schema_source);
  object.Key("compaction").String(kStyleNames[static_cast<size_t>(compaction.style)]);
  if (drops_old_data()) object.Key("fifo_max_mb").Uint(compaction.fifo_max_bytes >> 20);
  if (history.enabled) object.Key("history").Add(history.ToValue());
  if (changefeed != FeedSettings()) object.Key("changefeed").Add(changefeed.ToValue());
  for (const Field field : policy_source.view().fields()) object.Key(field.name).Add(field.value);
  return object.End().Finish();
}

CollectionRules CollectionSettings::RulesFromRequests() const {
  const ValueView file = from_file;
  CollectionRules rules = policy.rules;
  if (!file.Find("redundancy").missing()) rules.redundancy = {};
  if (!file.Find("blob_overrides").missing()) rules.blob_overrides.clear();
  if (!file.Find(kFieldOverrides).missing()) rules.custom.clear();
  return rules;
}

}  // namespace themis
