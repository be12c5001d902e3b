#include "api/routes/replies.h"

#include <algorithm>
#include <utility>

#include "api/routes/parameters.h"
#include "core/base/clock.h"
#include "core/database/changes/change_record.h"
#include "core/entity/json.h"
#include "core/entity/value_builder.h"
#include "core/query/cursor.h"

namespace themis {
namespace {

template <typename Item, typename Append>
void AppendArray(std::string& out, std::span<const Item> items, const Append& append) {
  out.push_back('[');
  for (const Item& item : items) {
    if (&item != items.data()) out.push_back(',');
    append(out, item);
  }
  out.push_back(']');
}

void AppendHit(std::string& out, const Hit& hit, bool meta) {
  if (meta) return AppendDocumentJson(out, {hit.id, WithMeta(hit)}, hit.version);
  AppendDocumentJson(out, {hit.id, hit.fields}, hit.version);
}

}  // namespace

BaseEntity WithMeta(const Hit& hit) {
  ValueBuilder fields;
  fields.BeginObject().Key("_created").String(FormatTime(UnixMsOf(hit.created))).Key("_deleted");
  hit.deleted ? fields.String(FormatTime(UnixMsOf(hit.version))) : fields.Null();
  for (const Field field : hit.fields.view().fields()) fields.Key(field.name).Add(field.value);
  return BaseEntity(fields.End().Finish());
}

std::string& ObjectReply::Begin(std::string_view name) {
  if (text_.size() > 1) text_.push_back(',');
  AppendJsonString(text_, name);
  text_.push_back(':');
  return text_;
}

ObjectReply& ObjectReply::Number(std::string_view name, uint64_t number) {
  Begin(name).append(std::to_string(number));
  return *this;
}

ObjectReply& ObjectReply::String(std::string_view name, std::string_view text) {
  AppendJsonString(Begin(name), text);
  return *this;
}

ObjectReply& ObjectReply::Strings(std::string_view name, std::span<const std::string> texts) {
  AppendArray(Begin(name), texts, AppendJsonString);
  return *this;
}

ObjectReply& ObjectReply::Values(std::string_view name, std::span<const Value> values) {
  AppendArray(Begin(name), values, AppendJson);
  return *this;
}

ObjectReply& ObjectReply::Member(std::string_view name, ValueView value) {
  AppendJson(Begin(name), value);
  return *this;
}

ObjectReply& ObjectReply::Objects(std::string_view name, std::span<const std::string> items) {
  AppendArray(Begin(name), items, [](std::string& out, const std::string& item) { out += item; });
  return *this;
}

ObjectReply& ObjectReply::Commit(Version version) {
  return String("version", std::to_string(version)).String("time", FormatTime(UnixMsOf(version)));
}

ObjectReply& ObjectReply::Operation(ChangeKind kind) {
  String("operation", OperationName(kind));
  return QualifierName(kind).empty() ? *this : Flag(QualifierName(kind));
}

ObjectReply& ObjectReply::Document(std::string_view name, const std::optional<Hit>& hit,
                                   bool meta) {
  if (!hit) return Member(name, ValueView::Null());
  AppendHit(Begin(name), *hit, meta);
  return *this;
}

ObjectReply& ObjectReply::Documents(std::span<const Hit> hits, bool meta) {
  size_t stored_bytes = 0;
  for (const Hit& hit : hits) stored_bytes += hit.id.size() + hit.fields.bytes().size();
  // JSON is a little longer than the binary form.
  text_.reserve(text_.size() + stored_bytes + stored_bytes / 4 + (hits.size() + 4) * 64);
  AppendArray(Begin("documents"), hits,
              [meta](std::string& out, const Hit& hit) { AppendHit(out, hit, meta); });
  return *this;
}

ObjectReply& ObjectReply::NextCursor(const std::optional<std::string>& cursor) {
  AppendJson(Begin("next_cursor"), cursor ? ValueView::String(*cursor) : ValueView::Null());
  return *this;
}

ObjectReply& ObjectReply::Plan(const PlanReport& report) {
  const std::vector<std::string>& names = report.index_names;
  ObjectReply plan;
  AppendJson(plan.Begin("index"), names.empty() ? ValueView::Null() : ValueView::String(names[0]));
  if (names.size() > 1) plan.Strings("indexes", names);
  plan.Number("keys_read", report.keys_read).Number("documents_read", report.documents_read);
  Begin("plan").append(plan.text_).push_back('}');
  return *this;
}

Response ObjectReply::Finish(std::optional<Version> version, int status) {
  return {.status = status, .body = TakeText(), .version = version};
}

Response ValueReply(ValueView value, Version version, int status) {
  return {.status = status, .body = ToJson(value), .version = version};
}

Response NoContentReply(Version version) { return {.status = 204, .version = version}; }

Result<Response> NamedListReply(const Request& request, std::string_view list,
                                std::vector<std::string> names, Version version,
                                const std::function<Result<Value>(const std::string&)>& describe) {
  THEMIS_ASSIGN(const PageRequest page, PageParameters(request));
  THEMIS_ASSIGN(const std::optional<Cursor> after, OpenCursor(page.cursor, list, 1));
  if (after) {
    const std::string_view last = after->values.front().view().AsString();
    std::erase_if(names, [&](const std::string& name) { return name <= last; });
  }
  std::ranges::sort(names);
  std::optional<std::string> next_cursor;
  if (names.size() > page.limit) {
    names.resize(page.limit);
    next_cursor = CursorAfterName(list, names.back());
  }
  std::vector<Value> items;
  for (const std::string& name : names) {
    THEMIS_ASSIGN(items.emplace_back(), describe(name));
  }
  return ObjectReply().Values(list, items).NextCursor(next_cursor).Finish(version);
}

}  // namespace themis
