#include "core/query/id_stream.h"

#include <algorithm>
#include <utility>

#include "core/query/key_walk.h"

namespace themis {
namespace {

constexpr size_t kKeysPerStep = 256;

// A key after its run's prefix.
struct Suffix {
  std::string_view values;
  std::string_view id;

  bool operator==(const Suffix&) const = default;
};

Result<Suffix> SuffixOf(std::string_view key, const KeyRun& run) {
  key.remove_prefix(run.prefix.size());
  const std::optional<std::string_view> id = KeyReader(key).ReadId();
  if (!id) return Error(Code::kCorruption, "an index entry is malformed; rebuild the index");
  return Suffix{key.substr(0, key.size() - id->size()), *id};
}

Result<bool> Admits(const KeyRun& run, const KeyWalk& walk) {
  return run.admits ? run.admits(walk.value()) : true;
}

// The keys of a run that have the cursor's values in the ordered fields begin with this.
std::string GroupOfCursor(const Cursor& cursor, const Plan& plan, const KeyRun& run) {
  std::string key = run.prefix;
  for (size_t i = 0; i < plan.ordered_fields; ++i) KeySchema::AppendValue(key, cursor.values[i]);
  return key;
}

std::string KeyOfCursor(const Cursor& cursor, std::string group) {
  KeySchema::AppendId(group, cursor.values.back().view().AsString());
  return group;
}

std::unique_ptr<KeyWalk> OpenOrdered(const Traversal& traversal, const Plan& plan,
                                     const KeyRun& run) {
  if (!plan.fully_ordered || plan.direction == traversal.order.id_direction) {
    return std::make_unique<RangeWalk>(traversal.reader, RangesAfterCursor(traversal, plan, run),
                                       plan.direction, run.family);
  }
  if (!traversal.after) {
    return std::make_unique<DescendingValuesWalk>(traversal.reader, std::vector<KeyRange>(),
                                                  run.ranges);
  }
  const std::string group = GroupOfCursor(*traversal.after, plan, run);
  const KeyRange ties = {KeyOfCursor(*traversal.after, group) + '\0', KeySchema::PrefixEnd(group)};
  return std::make_unique<DescendingValuesWalk>(traversal.reader, Clip(run.ranges, ties),
                                                Clip(run.ranges, {"", group}));
}

// Merges ordered runs. A document's keys in different runs have the same suffix, so they meet.
class MergedIds final : public IdStream {
 public:
  MergedIds(const Traversal& traversal, const Plan& plan)
      : values_ascend_(plan.direction == Direction::kAscending),
        ids_ascend_(plan.fully_ordered ? traversal.order.id_direction == Direction::kAscending
                                       : values_ascend_) {
    for (const KeyRun& run : plan.runs) heads_.push_back({&run, OpenOrdered(traversal, plan, run)});
  }

  Result<bool> Fill(size_t wanted, std::vector<std::string>& ids) override {
    for (size_t patience = kKeysPerStep; wanted > 0; --wanted) {
      THEMIS_ASSIGN(const bool advanced, AdvanceTakenHeads(patience));
      if (!advanced) return true;
      if (heads_.empty()) return false;
      const Suffix first =
          std::ranges::min_element(
              heads_, [&](const Suffix& a, const Suffix& b) { return Precedes(a, b); },
              &Head::suffix)
              ->suffix;
      ids.emplace_back(first.id);
      for (Head& head : heads_) head.taken = head.suffix == first;
    }
    return true;
  }

 private:
  struct Head {
    const KeyRun* run;
    std::unique_ptr<KeyWalk> walk;
    Suffix suffix;
    bool taken = true;
  };

  bool Precedes(const Suffix& a, const Suffix& b) const {
    if (a.values != b.values) return (a.values < b.values) == values_ascend_;
    return a.id != b.id && (a.id < b.id) == ids_ascend_;
  }

  // Each entry that is not admitted uses up some patience. False if that ran out first.
  Result<bool> AdvanceTakenHeads(size_t& patience) {
    for (Head& head : heads_) {
      while (head.taken) {
        THEMIS_ASSIGN(const bool found, head.walk->Next());
        if (!found) break;
        ++keys_read_;
        THEMIS_ASSIGN(const bool admitted, Admits(*head.run, *head.walk));
        if (admitted) {
          THEMIS_ASSIGN(head.suffix, SuffixOf(head.walk->key(), *head.run));
          head.taken = false;
        } else if (--patience == 0) {
          return false;
        }
      }
    }
    std::erase_if(heads_, [](const Head& head) { return head.taken; });
    return true;
  }

  const bool values_ascend_;
  const bool ids_ascend_;
  std::vector<Head> heads_;
};

// One run after another, with an id for each entry that is admitted.
class UnorderedIds final : public IdStream {
 public:
  UnorderedIds(const CollectionReader& reader, const Plan& plan) : reader_(reader), plan_(plan) {}

  Result<bool> Fill(size_t wanted, std::vector<std::string>& ids) override {
    for (; wanted > 0 && position_ < plan_.runs.size(); --wanted) {
      const KeyRun& run = plan_.runs[position_];
      if (!walk_) walk_.emplace(reader_, run.ranges, Direction::kAscending, run.family);
      THEMIS_ASSIGN(const bool found, walk_->Next());
      if (!found) {
        walk_.reset();
        ++position_;
        continue;
      }
      ++keys_read_;
      THEMIS_ASSIGN(const bool admitted, Admits(run, *walk_));
      if (!admitted) continue;
      THEMIS_ASSIGN(const Suffix suffix, SuffixOf(walk_->key(), run));
      ids.emplace_back(suffix.id);
    }
    return position_ < plan_.runs.size();
  }

 private:
  const CollectionReader& reader_;
  const Plan& plan_;
  size_t position_ = 0;
  std::optional<RangeWalk> walk_;
};

// Reads all runs and sorts their ids. If they exceed the memory it keeps the first that fit, and
// reads the runs again for the rest.
class SortedIds final : public IdStream {
 public:
  SortedIds(const Traversal& traversal, const Plan& plan)
      : traversal_(traversal),
        plan_(plan),
        precedes_{traversal.order.id_direction == Direction::kAscending},
        source_(std::in_place, traversal.reader, plan) {
    if (traversal.after && traversal.order.fields.empty()) {
      last_given_ = traversal.after->values.back().view().AsString();
    }
  }

  Result<bool> Fill(size_t wanted, std::vector<std::string>& ids) override {
    if (source_) {
      THEMIS_TRY(Collect());
      return true;
    }
    while (wanted > 0 && !held_.empty()) {
      std::ranges::pop_heap(held_, Precedes{!precedes_.ascending});
      if (held_.back() != last_given_) {
        last_given_ = held_.back();
        ids.push_back(std::move(held_.back()));
        --wanted;
      }
      held_.pop_back();
    }
    if (!held_.empty()) return true;
    if (!std::exchange(last_kept_, std::nullopt)) return false;
    held_bytes_ = 0;
    source_.emplace(traversal_.reader, plan_);
    return true;
  }

 private:
  struct Precedes {
    bool operator()(const std::string& a, const std::string& b) const {
      return ascending ? a < b : b < a;
    }
    bool ascending;
  };

  static size_t SizeOf(const std::string& id) { return sizeof(std::string) + id.size(); }

  Status Collect() {
    std::vector<std::string> ids;
    const uint64_t keys_before = source_->keys_read();
    THEMIS_ASSIGN(const bool more, source_->Fill(kKeysPerStep, ids));
    keys_read_ += source_->keys_read() - keys_before;
    for (std::string& id : ids) {
      if (last_given_ && !precedes_(*last_given_, id)) continue;
      if (last_kept_ && !precedes_(id, *last_kept_)) continue;
      held_bytes_ += SizeOf(id);
      held_.push_back(std::move(id));
      if (held_bytes_ > traversal_.memory_bytes && held_.size() > 1) KeepFirstHalf();
    }
    if (more) return {};
    source_.reset();
    // A page takes only the first few, so a heap saves sorting the rest.
    std::ranges::make_heap(held_, Precedes{!precedes_.ascending});
    return {};
  }

  void KeepFirstHalf() {
    const auto last = held_.begin() + static_cast<ptrdiff_t>(held_.size() - 1) / 2;
    std::ranges::nth_element(held_, last, precedes_);
    last_kept_ = *last;
    held_.erase(last + 1, held_.end());
    held_bytes_ = 0;
    for (const std::string& id : held_) held_bytes_ += SizeOf(id);
  }

  const Traversal traversal_;
  const Plan& plan_;
  const Precedes precedes_;
  std::optional<UnorderedIds> source_;  // while collecting
  std::vector<std::string> held_;
  size_t held_bytes_ = 0;
  std::optional<std::string> last_given_;
  std::optional<std::string> last_kept_;  // those after it wait for the next reading
};

}  // namespace

std::unique_ptr<IdStream> OpenIds(const Traversal& traversal, const Plan& plan) {
  if (plan.fully_ordered || plan.ordered_fields > 0) {
    return std::make_unique<MergedIds>(traversal, plan);
  }
  if (plan.repeats || traversal.order.fields.empty()) {
    return std::make_unique<SortedIds>(traversal, plan);
  }
  return std::make_unique<UnorderedIds>(traversal.reader, plan);
}

std::vector<KeyRange> RangesAfterCursor(const Traversal& traversal, const Plan& plan,
                                        const KeyRun& run) {
  if (!traversal.after || (!plan.fully_ordered && plan.ordered_fields == 0)) return run.ranges;
  const bool forward = plan.direction == Direction::kAscending;
  const std::string group = GroupOfCursor(*traversal.after, plan, run);
  if (!plan.fully_ordered) {
    return Clip(run.ranges,
                forward ? KeyRange{group, ""} : KeyRange{"", KeySchema::PrefixEnd(group)});
  }
  const std::string key = KeyOfCursor(*traversal.after, group);
  return Clip(run.ranges, forward ? KeyRange{key + '\0', ""} : KeyRange{"", key});
}

}  // namespace themis
