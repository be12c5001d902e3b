#include "core/index/index_set.h"

#include <algorithm>
#include <utility>

#include "core/entity/json.h"
#include "core/index/ttl_index.h"
#include "core/index/value_index.h"

namespace themis {
namespace {

auto IsNamed(IndexClass index_class, std::string_view name) {
  return [=](const IndexSlot& slot) { return slot.IsNamed(index_class, name); };
}

}  // namespace

IndexSet::IndexSet(std::vector<IndexSlot> slots) : slots_(std::move(slots)) {
  for (const IndexSlot& slot : slots_) {
    if (!slot.ready) continue;
    const Index* index = slot.index.get();
    if (const auto* value = dynamic_cast<const ValueIndex*>(index)) value_indexes_.push_back(value);
    if (const auto* ttl = dynamic_cast<const TtlIndex*>(index)) ttl_indexes_.push_back(ttl);
  }
}

const IndexSlot* IndexSet::Find(uint32_t id) const {
  const auto found =
      std::ranges::find_if(slots_, [&](const IndexSlot& slot) { return slot.index->id() == id; });
  return found == slots_.end() ? nullptr : &*found;
}

const IndexSlot* IndexSet::Oldest(IndexClass index_class, std::string_view name) const {
  const auto found = std::ranges::find_if(slots_, IsNamed(index_class, name));
  return found == slots_.end() ? nullptr : &*found;
}

const IndexSlot* IndexSet::Newest(IndexClass index_class, std::string_view name) const {
  const auto found = std::find_if(slots_.rbegin(), slots_.rend(), IsNamed(index_class, name));
  return found == slots_.rend() ? nullptr : &*found;
}

Result<const IndexSlot*> IndexSet::Require(IndexClass index_class, std::string_view name) const {
  if (const IndexSlot* slot = Oldest(index_class, name)) return slot;
  return Error(Code::kNotFound, "the collection has no {} named {}", IndexClassName(index_class),
               Excerpt(name));
}

Result<IndexPtr> IndexSet::RequireReady(IndexClass index_class, std::string_view name) const {
  THEMIS_ASSIGN(const IndexSlot* slot, Require(index_class, name));
  if (slot->ready) return slot->index;
  return Error(Code::kUnavailable, "the {} '{}' is still being built; try again when it is ready",
               IndexClassName(index_class), name);
}

std::vector<std::string> IndexSet::Names(IndexClass index_class) const {
  std::vector<std::string> names;
  for (const IndexSlot& slot : slots_) {
    if (Oldest(index_class, slot.index->name()) == &slot) names.push_back(slot.index->name());
  }
  return names;
}

bool IndexSet::Reads(std::string_view field) const {
  return std::ranges::any_of(slots_,
                             [&](const IndexSlot& slot) { return slot.index->Reads(field); });
}

bool IndexSet::IsExpired(const StoredDocument& document, int64_t now_ms) const {
  return std::ranges::any_of(ttl_indexes_, [&](const TtlIndex* index) {
    // A ready index has accepted every stored document, so this does not fail.
    const std::optional<int64_t> expiry_ms = index->ExpiryOf(document).value_or(std::nullopt);
    return expiry_ms && *expiry_ms <= now_ms;
  });
}

}  // namespace themis
