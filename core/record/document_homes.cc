#include "core/record/document_homes.h"

#include <optional>
#include <string>

#include "core/entity/key_schema.h"
#include "core/record/layered_snapshot.h"

namespace themis {
namespace {

// What lives in a document's home.
bool IsDocumentKey(std::string_view key) {
  return IsOfKind(key, KeyKind::kEntity) || IsOfKind(key, KeyKind::kAttachmentList) ||
         IsOfKind(key, KeyKind::kDeleted) || IsOfKind(key, KeyKind::kHistory) ||
         IsOfKind(key, KeyKind::kChangeValue);
}

class MergedIterator final : public Iterator {
 public:
  explicit MergedIterator(std::vector<std::unique_ptr<Iterator>> sources)
      : sources_(std::move(sources)) {}

  void SeekToFirst() override {
    Position(true, [](Iterator& source) { source.SeekToFirst(); });
  }
  void SeekToLast() override {
    Position(false, [](Iterator& source) { source.SeekToLast(); });
  }
  void Seek(std::string_view key) override {
    Position(true, [&](Iterator& source) { source.Seek(key); });
  }
  void SeekForPrev(std::string_view key) override {
    Position(false, [&](Iterator& source) { source.SeekForPrev(key); });
  }
  void Next() override { Step(true); }
  void Prev() override { Step(false); }

  bool Valid() const override { return current_ != nullptr; }
  Status status() const override { return status_; }
  std::string_view key() const override { return current_->key(); }
  std::string_view value() const override { return current_->value(); }

 private:
  template <typename Move>
  void Position(bool forward, const Move& move) {
    forward_ = forward;
    current_ = nullptr;
    status_ = {};
    for (const auto& source : sources_) {
      move(*source);
      if (!source->Valid()) {
        if (status_) status_ = source->status();
      } else if (current_ == nullptr || (forward ? source->key() < key() : source->key() > key())) {
        current_ = source.get();
      }
    }
    if (!status_) current_ = nullptr;
  }

  void Step(bool forward) {
    THEMIS_CHECK(forward == forward_);
    const std::string passed(key());
    Position(forward, [&](Iterator& source) {
      if (source.Valid() && source.key() == passed) forward ? source.Next() : source.Prev();
    });
  }

  const std::vector<std::unique_ptr<Iterator>> sources_;
  Iterator* current_ = nullptr;
  bool forward_ = true;
  Status status_;
};

class JoinedSnapshot final : public LayeredSnapshot {
 public:
  JoinedSnapshot(SnapshotPtr real, std::vector<FamilyId> homes)
      : LayeredSnapshot(std::move(real)), homes_(std::move(homes)) {}

  Result<bool> Get(FamilyId family, std::string_view key, std::string& value,
                   ReadMode mode) const override {
    if (!Joins(family, key)) return below().Get(family, key, value, mode);
    return ProbeHomes(homes_, [&](FamilyId home) { return below().Get(home, key, value, mode); });
  }

  std::unique_ptr<Iterator> NewIterator(FamilyId family, KeyRange range,
                                        ReadMode mode) const override {
    if (!Joins(family, range.begin)) return below().NewIterator(family, std::move(range), mode);
    std::vector<std::unique_ptr<Iterator>> iterators;
    iterators.reserve(homes_.size());
    for (const FamilyId home : homes_) iterators.push_back(below().NewIterator(home, range, mode));
    return MergeIterators(std::move(iterators));
  }

 private:
  bool Joins(FamilyId family, std::string_view key) const {
    return family == homes_.front() && IsDocumentKey(key);
  }

  const std::vector<FamilyId> homes_;
};

}  // namespace

SnapshotPtr JoinHomes(SnapshotPtr snapshot, std::vector<FamilyId> homes) {
  return std::make_shared<JoinedSnapshot>(std::move(snapshot), std::move(homes));
}

std::unique_ptr<Iterator> MergeIterators(std::vector<std::unique_ptr<Iterator>> iterators) {
  if (iterators.size() == 1) return std::move(iterators.front());
  return std::make_unique<MergedIterator>(std::move(iterators));
}

}  // namespace themis
