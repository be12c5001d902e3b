#include "core/entity/key_schema.h"

#include <cmath>
#include <limits>
#include <utility>

#include "core/base/log.h"
#include "core/base/text_decoding.h"
#include "core/entity/json.h"
#include "core/entity/key_format.h"

namespace themis {
namespace {

using key_format::kEnd;
using key_format::RankMarker;
using key_format::ToOrdered;

void AppendEscaped(std::string& key, std::string_view text) {
  for (size_t zero = text.find('\0'); zero != std::string_view::npos; zero = text.find('\0')) {
    key.append(text.substr(0, zero + 1)).push_back(static_cast<char>(key_format::kEscapedZero));
    text.remove_prefix(zero + 1);
  }
  key.append(text);
}

void AppendString(std::string& key, std::string_view text) {
  AppendEscaped(key, text);
  key.push_back('\0');
  key.push_back(kEnd);
}

// The greatest double that is not above the number, then the rest, which is below 2,048.
void AppendNumber(std::string& key, ValueView number) {
  double floor = number.AsDouble();
  uint16_t rest = 0;
  if (!IsExactAsDouble(number)) {
    const long double exact = ExactNumber(number);
    if (floor > exact) floor = std::nextafter(floor, -std::numeric_limits<double>::infinity());
    rest = static_cast<uint16_t>(exact - floor);
  }
  PutFixed(key, ToOrdered(std::bit_cast<uint64_t>(floor == 0 ? 0.0 : floor)));
  PutFixed(key, rest);
}

void AppendVector(std::string& key, ValueView vector) {
  for (size_t i = 0; i < vector.size(); ++i) {
    const float number = vector.VectorAt(i);
    key.push_back(key_format::kDimension);
    PutFixed(key, ToOrdered(std::bit_cast<uint32_t>(number == 0 ? 0.0F : number)));
  }
  key.push_back(kEnd);
}

// What follows a value's marker.
void AppendBody(std::string& key, ValueView value) {
  switch (RankOf(value)) {
    case Rank::kMissing:
    case Rank::kNull:
      return;
    case Rank::kNumber:
      return AppendNumber(key, value);
    case Rank::kString:
      return AppendString(key, value.AsString());
    case Rank::kObject:
      for (const Field field : value.fields()) {
        key.push_back(RankMarker(RankOf(field.value)));
        AppendString(key, field.name);
        AppendBody(key, field.value);
      }
      return key.push_back(kEnd);
    case Rank::kArray:
      for (const ValueView element : value.elements()) KeySchema::AppendValue(key, element);
      return key.push_back(kEnd);
    case Rank::kBinary:
      PutFixed(key, static_cast<uint32_t>(value.payload().size()));
      key.append(value.payload());
      return;
    case Rank::kVector:
      return AppendVector(key, value);
    case Rank::kBool:
      return key.push_back(static_cast<char>(value.AsBool()));
  }
}

std::string_view KindName(KeyKind kind) {
  switch (kind) {
    case KeyKind::kDefinition:
      return "definition";
    case KeyKind::kCounter:
      return "counter";
    case KeyKind::kDroppedFamily:
      return "dropped";
    case KeyKind::kEntity:
      return "entity";
    case KeyKind::kField:
      return "field";
    case KeyKind::kFieldExpiry:
      return "fieldttl";
    case KeyKind::kIndex:
      return "idx";
    case KeyKind::kTtlIndex:
      return "ttlidx";
    case KeyKind::kUnique:
      return "unique";
    case KeyKind::kView:
      return "view";
    case KeyKind::kViewGroup:
      return "viewgroup";
    case KeyKind::kViewTally:
      return "viewtally";
    case KeyKind::kAttachmentList:
      return "attachments";
    case KeyKind::kAttachmentChunk:
      return "chunk";
    case KeyKind::kLooseChunks:
      return "loose";
    case KeyKind::kDeleted:
      return "deleted";
    case KeyKind::kHistory:
      return "history";
    case KeyKind::kHistoryField:
      return "historyfield";
    case KeyKind::kHistoryEntry:
      return "historyidx";
    case KeyKind::kChangeField:
      return "changefield";
    case KeyKind::kGraphStamp:
      return "graph:stamp";
    case KeyKind::kCopyExpiry:
      return "copyttl";
    case KeyKind::kChange:
      return "changefeed";
    case KeyKind::kChangeValue:
      return "changevalue";
    case KeyKind::kText:
      return "ftidx";
    case KeyKind::kTextTally:
      return "fttally";
    case KeyKind::kTextDocument:
      return "ftdoc";
    case KeyKind::kNgram:
      return "ngram";
    case KeyKind::kGeo:
      return "sidx";
    case KeyKind::kVector:
      return "vector";
    case KeyKind::kVectorLog:
      return "vectorlog";
    case KeyKind::kVectorLinks:
      return "vectorlinks";
    case KeyKind::kEdgeOut:
      return "graph:out";
    case KeyKind::kEdgeIn:
      return "graph:in";
    case KeyKind::kMetric:
      return "metric";
    case KeyKind::kSeries:
      return "series";
    case KeyKind::kSeriesTag:
      return "seriestag";
    case KeyKind::kPointChunk:
      return "ts";
    case KeyKind::kRecentPoints:
      return "tsrecent";
  }
  return {};
}

std::string Hex(std::string_view bytes) { return "0x" + ToHex(bytes); }

// Takes one part off `parts`. Bytes that are not a part end the key in hexadecimal.
std::string DescribePart(std::string_view& parts, const KeySchema::OwnerNames& owner_names) {
  if (KeyReader reader(parts); const std::optional<uint32_t> owner = reader.ReadOwner()) {
    parts = reader.rest();
    return owner_names ? owner_names(*owner) : fmt::format("#{}", *owner);
  }
  if (KeyReader reader(parts); const std::optional<Value> value = reader.ReadValue()) {
    parts = reader.rest();
    if (value->view().missing()) return "[]";
    return value->view().is_string() ? std::string(value->view().AsString()) : ToJson(*value);
  }
  const std::string_view rest = std::exchange(parts, {});
  return rest.front() == key_format::kId && IsUtf8(rest) ? std::string(rest.substr(1)) : Hex(rest);
}

}  // namespace

std::string KeySchema::Begin(KeyKind kind) { return {static_cast<char>(kind)}; }

std::string KeySchema::Begin(KeyKind kind, uint32_t owner) {
  std::string key = {static_cast<char>(kind), key_format::kOwner};
  PutFixed(key, owner);
  return key;
}

void KeySchema::AppendValue(std::string& key, ValueView value, Direction direction) {
  const size_t start = key.size();
  key.push_back(RankMarker(RankOf(value)));
  AppendBody(key, value);
  if (direction == Direction::kAscending) return;
  for (size_t i = start; i < key.size(); ++i) key[i] = static_cast<char>(~key[i]);
}

void KeySchema::AppendId(std::string& key, std::string_view id) {
  key.push_back(key_format::kId);
  key.append(id);
}

std::string KeySchema::EntityKey(std::string_view id) {
  std::string key = Begin(KeyKind::kEntity);
  AppendId(key, id);
  return key;
}

std::string KeySchema::PrefixEnd(std::string prefix) {
  while (prefix.ends_with('\xff')) prefix.pop_back();
  if (!prefix.empty()) prefix.back() = static_cast<char>(prefix.back() + 1);
  return prefix;
}

KeySchema::Bounds KeySchema::RankBounds(ValueView value) {
  const std::string marker = {RankMarker(RankOf(value))};
  return {marker, PrefixEnd(marker)};
}

KeySchema::Bounds KeySchema::StringPrefixBounds(std::string_view prefix) {
  std::string begin = {RankMarker(Rank::kString)};
  AppendEscaped(begin, prefix);
  return {begin, PrefixEnd(begin)};
}

std::string KeySchema::Describe(std::string_view key, std::string_view collection,
                                const OwnerNames& owner_names) {
  std::string text(key.empty() ? "" : KindName(static_cast<KeyKind>(key.front())));
  if (text.empty()) return Hex(key);
  if (!collection.empty()) text.append(":").append(collection);
  for (key.remove_prefix(1); !key.empty();) text.append(":").append(DescribePart(key, owner_names));
  return EscapeControls(text);
}

}  // namespace themis
