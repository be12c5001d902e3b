#include "core/query/search/posting_list.h"

#include <algorithm>
#include <functional>
#include <optional>
#include <string>
#include <utility>

#include "core/entity/json.h"

namespace themis {
namespace {

constexpr size_t kKeysBetweenChecks = 4096;
// A seek costs about as much as this many steps.
constexpr int kMostSteps = 8;

KeyRange EntriesWithPrefix(const std::string& prefix) {
  return {.begin = prefix, .end = KeySchema::PrefixEnd(prefix), .never_cleared = true};
}

// The postings of one stem in one tier.
class StoredPostings final : public PostingList {
 public:
  StoredPostings(const Snapshot& snapshot, FamilyId family, std::string prefix)
      : snapshot_(snapshot),
        family_(family),
        prefix_size_(prefix.size()),
        key_(std::move(prefix)) {}

  void Count(double frequency, uint64_t documents) {
    size_ += documents;
    highest_frequency_ = std::max(highest_frequency_, frequency);
  }

  Status Read(WordPositions& positions) override {
    return DecodePositions(entries_->value(), positions);
  }

 private:
  // Steps forward while that keeps reaching the target, and seeks sooner when it does not.
  Status Advance(std::string_view target) override {
    if (!entries_) {
      entries_ = snapshot_.NewIterator(family_, EntriesWithPrefix(key_));
    } else {
      for (int step = 0; step < steps_; ++step) {
        entries_->Next();
        THEMIS_TRY(Settle());
        if (!ended_ && place_ < target) continue;
        steps_ = std::min(steps_ + 2, kMostSteps);
        return {};
      }
      steps_ = std::max(steps_ / 2, 1);
    }
    entries_->Seek(key_.erase(prefix_size_).append(target));
    return Settle();
  }

  Status Settle() {
    ended_ = !entries_->Valid();
    place_ = ended_ ? std::string_view() : entries_->key().substr(prefix_size_);
    return ended_ ? entries_->status() : Status();
  }

  const Snapshot& snapshot_;
  const FamilyId family_;
  const size_t prefix_size_;
  std::string key_;
  std::unique_ptr<Iterator> entries_;
  int steps_ = kMostSteps;
};

// The postings of every word with a prefix, merged in memory as if they were of one word.
class MergedPostings final : public PostingList {
 public:
  // Takes what it holds off `spare_bytes`.
  Status Load(const RankRequest& request, const TextIndex& index, std::string_view prefix,
              size_t& spare_bytes) {
    const std::unique_ptr<Iterator> entries =
        request.reader.snapshot->NewIterator(index.family(), index.PostingsStartingWith(prefix));
    for (entries->SeekToFirst(); entries->Valid(); entries->Next()) {
      if (held_.size() % kKeysBetweenChecks == 0) THEMIS_TRY(request.budget.Check());
      THEMIS_ASSIGN(const std::string_view place, TextIndex::PlaceInKey(entries->key()));
      const std::string_view value = entries->value();
      const size_t size_bytes = sizeof(Held) + place.size() + value.size();
      if (size_bytes > spare_bytes) {
        return Error(Code::kInvalidRequest,
                     "the prefix {} occurs too often for a query's memory; give more letters",
                     Excerpt(prefix));
      }
      spare_bytes -= size_bytes;
      held_.push_back({bytes_.size(), static_cast<uint32_t>(place.size()),
                       static_cast<uint32_t>(value.size())});
      bytes_.append(place).append(value);
    }
    THEMIS_TRY(entries->status());
    std::ranges::sort(held_, {}, [this](const Held& held) { return PlaceOf(held); });

    WordPositions positions;
    for (size_t first = 0; first < held_.size(); ++size_) {
      THEMIS_ASSIGN(first, Gather(first, positions));
      highest_frequency_ = std::max(highest_frequency_, index.FrequencyOf(positions));
    }
    return {};
  }

  Status Read(WordPositions& positions) override {
    THEMIS_TRY(Gather(current_, positions));
    return {};
  }

 private:
  struct Held {
    size_t offset;
    uint32_t place_size;
    uint32_t value_size;
  };

  std::string_view PlaceOf(const Held& held) const {
    return std::string_view(bytes_).substr(held.offset, held.place_size);
  }

  // Unites the postings of one document, and gives where the next one's begin.
  Result<size_t> Gather(size_t first, WordPositions& positions) {
    positions.clear();
    size_t next = first;
    for (; next < held_.size() && PlaceOf(held_[next]) == PlaceOf(held_[first]); ++next) {
      const Held& held = held_[next];
      THEMIS_TRY(DecodePositions(
          std::string_view(bytes_).substr(held.offset + held.place_size, held.value_size), part_));
      positions.insert(positions.end(), part_.begin(), part_.end());
    }
    std::ranges::sort(positions);
    positions.erase(std::unique(positions.begin(), positions.end()), positions.end());
    return next;
  }

  Status Advance(std::string_view target) override {
    const auto found = std::ranges::lower_bound(held_, target, {},
                                                [this](const Held& held) { return PlaceOf(held); });
    current_ = found - held_.begin();
    ended_ = found == held_.end();
    place_ = ended_ ? std::string_view() : PlaceOf(*found);
    return {};
  }

  std::string bytes_;
  std::vector<Held> held_;
  size_t current_ = 0;
  WordPositions part_;
};

Result<uint64_t> ReadTally(const Snapshot& snapshot, FamilyId family, const std::string& key) {
  std::string record;
  THEMIS_ASSIGN(const bool found, snapshot.Get(family, key, record));
  return found ? DecodeTally(record) : uint64_t{0};
}

// Adds a list for each tier that the stem has, and gives the number of its documents.
Result<uint64_t> AddTiers(const Snapshot& snapshot, const TextIndex& index, std::string_view stem,
                          PostingLists& lists) {
  const std::string prefix = index.FrequencyPrefix(stem);
  const std::unique_ptr<Iterator> tallies =
      snapshot.NewIterator(index.family(), EntriesWithPrefix(prefix));
  uint64_t documents = 0;
  StoredPostings* list = nullptr;
  for (tallies->SeekToFirst(); tallies->Valid(); tallies->Next()) {
    const std::optional<Value> part = KeyReader(tallies->key().substr(prefix.size())).ReadValue();
    if (!part || !part->view().is_number()) {
      return Error(Code::kCorruption, "a tally of the index '{}' is malformed; rebuild the index",
                   index.name());
    }
    const double frequency = part->view().AsDouble();
    if (list == nullptr || TierOf(frequency) != TierOf(list->highest_frequency())) {
      auto tier = std::make_unique<StoredPostings>(snapshot, index.family(),
                                                   index.PostingPrefix(stem, TierOf(frequency)));
      list = tier.get();
      lists.push_back(std::move(tier));
    }
    THEMIS_ASSIGN(const uint64_t count, DecodeTally(tallies->value()));
    list->Count(frequency, count);
    documents += count;
  }
  THEMIS_TRY(tallies->status());
  return documents;
}

}  // namespace

Result<QueryPostings> OpenPostings(const RankRequest& request, const TextIndex& index,
                                   const TextQuery& query) {
  const Snapshot& snapshot = *request.reader.snapshot;
  QueryPostings postings;
  TextStatistics& statistics = postings.statistics;
  THEMIS_ASSIGN(statistics.documents, ReadTally(snapshot, index.family(), index.DocumentsKey()));
  THEMIS_ASSIGN(statistics.total_length, ReadTally(snapshot, index.family(), index.LengthsKey()));
  size_t spare_bytes = request.budget.memory_bytes();
  for (const QueryTerm& term : query.terms) {
    PostingLists& lists = postings.lists.emplace_back();
    uint64_t& documents = statistics.documents_with.emplace_back();
    if (term.kind == QueryTerm::Kind::kPrefix) {
      auto merged = std::make_unique<MergedPostings>();
      THEMIS_TRY(merged->Load(request, index, term.forms.front(), spare_bytes));
      documents = merged->size();
      lists.push_back(std::move(merged));
    } else if (term.kind == QueryTerm::Kind::kWord) {
      for (const std::string& stem : term.forms) {
        THEMIS_ASSIGN(const uint64_t count, AddTiers(snapshot, index, stem, lists));
        documents = std::max(documents, count);
      }
      std::ranges::sort(lists, std::greater(), &PostingList::highest_frequency);
    }
  }
  return postings;
}

}  // namespace themis
