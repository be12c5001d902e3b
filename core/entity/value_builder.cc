#include "core/entity/value_builder.h"

#include <utility>

namespace themis {
namespace {

// Room for a container's length and count. Most need one byte each, so End() seldom moves anything.
constexpr size_t kReservedBytes = 2;

bool HasLength(Type type) { return type >= Type::kString; }

}  // namespace

void ValueBuilder::PutTag(Type type) {
  if (open_.empty()) {
    root_ = type;  // the outermost tag and length are not stored
    return;
  }
  ++open_.back().count;
  bytes_.push_back(static_cast<char>(type));
}

ValueBuilder& ValueBuilder::Begin(Type type) {
  PutTag(type);
  open_.push_back({.start = bytes_.size(), .count = 0});
  bytes_.append(open_.size() == 1 ? 1 : kReservedBytes, '\0');
  return *this;
}

ValueBuilder& ValueBuilder::End() {
  THEMIS_CHECK(!open_.empty());
  const Open container = open_.back();
  open_.pop_back();
  std::string count;
  PutVarint(count, container.count);
  if (open_.empty()) {
    bytes_.replace(container.start, 1, count);
    return *this;
  }
  std::string header;
  PutVarint(header, count.size() + bytes_.size() - container.start - kReservedBytes);
  bytes_.replace(container.start, kReservedBytes, header.append(count));
  return *this;
}

ValueBuilder& ValueBuilder::Key(std::string_view name) {
  PutSized(bytes_, name);
  return *this;
}

ValueBuilder& ValueBuilder::Add(ValueView value) {
  if (value.missing()) value = ValueView::Null();
  PutTag(value.type());
  if (!open_.empty() && HasLength(value.type())) PutVarint(bytes_, value.payload().size());
  bytes_.append(value.payload());
  return *this;
}

ValueBuilder& ValueBuilder::Vector(std::span<const float> numbers) {
  std::string payload;
  payload.reserve(numbers.size_bytes());
  for (const float number : numbers) PutFixed(payload, std::bit_cast<uint32_t>(number));
  return Add({Type::kVector, payload});
}

Value ValueBuilder::Finish() {
  THEMIS_CHECK(open_.empty());
  return {std::exchange(root_, Type::kMissing), std::exchange(bytes_, {})};
}

}  // namespace themis
