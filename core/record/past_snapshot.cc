#include "core/record/past_snapshot.h"

#include <algorithm>
#include <utility>

#include "core/record/document_record.h"
#include "core/record/layered_snapshot.h"
#include "core/record/past_keys.h"

namespace themis {
namespace {

// Stepping over this many notes costs about as much as one seek.
constexpr int kStepsBeforeSeek = 6;

// Whether a record that no change up to the view's version has ended is seen then.
Result<bool> IsSeen(const PastView& view, std::string_view key, std::string_view record) {
  THEMIS_ASSIGN(const StoredDocument document, DecodeRecord(KeySchema::IdOfEntityKey(key), record));
  return document.version <= view.version && (view.with_deleted || !document.deleted);
}

// Gives each subject that changed after a version, with the first note after that version.
class UndoWalk {
 public:
  // A key of the present is `prefix` and then the subject.
  UndoWalk(const Snapshot& snapshot, const PastView& view, KeyKind kind, std::string prefix,
           const KeyRange& range, ReadMode mode)
      : kind_(kind), version_(view.version), prefix_(std::move(prefix)) {
    notes_ = snapshot.NewIterator(view.family, {BoundOf(range.begin), BoundOf(range.end)}, mode);
  }

  // Each takes a key of the present, or else begins at that end of the range.
  Status Forward(std::optional<std::string_view> from) {
    from ? notes_->Seek(BoundOf(*from)) : notes_->SeekToFirst();
    return SettleForward();
  }
  Status Backward(std::optional<std::string_view> from) {
    from ? notes_->SeekForPrev(BoundOf(std::string(*from) + '\0')) : notes_->SeekToLast();
    return SettleBackward();
  }
  Status Step(bool forward) {
    const KeyRange passed = PastOf(kind_, std::string_view(key_).substr(prefix_.size()));
    forward ? SkipTo(passed.end) : notes_->SeekForPrev(passed.begin);
    return forward ? SettleForward() : SettleBackward();
  }

  bool Valid() const { return notes_->Valid(); }
  std::string_view key() const { return key_; }  // of the present
  std::string_view note() const { return notes_->value(); }

 private:
  std::string BoundOf(std::string_view key) const {
    if (!key.empty() && key.starts_with(prefix_)) {
      return PastBound(kind_, key.substr(prefix_.size()));
    }
    const std::string first = KeySchema::Begin(kind_);
    return !key.empty() && key < prefix_ ? first : KeySchema::PrefixEnd(first);
  }

  void SkipTo(const std::string& key) {
    for (int steps = 0; notes_->Valid() && notes_->key() < key; ++steps) {
      steps < kStepsBeforeSeek ? notes_->Next() : notes_->Seek(key);
    }
  }

  Status SettleForward() {
    while (notes_->Valid()) {
      THEMIS_ASSIGN(const PastName name, PastName::Of(notes_->key()));
      if (name.version > version_) {
        key_ = prefix_ + name.subject;
        return {};
      }
      SkipTo(PastKey(kind_, name.subject, version_ + 1));
    }
    return notes_->status();
  }

  // It stands on the last note of a subject.
  Status SettleBackward() {
    while (notes_->Valid()) {
      THEMIS_ASSIGN(const PastName name, PastName::Of(notes_->key()));
      if (name.version > version_) {
        key_ = prefix_ + name.subject;
        notes_->Seek(PastKey(kind_, name.subject, version_ + 1));
        break;
      }
      notes_->SeekForPrev(PastOf(kind_, name.subject).begin);
    }
    return notes_->Valid() ? Status() : notes_->status();
  }

  const KeyKind kind_;
  const Version version_;
  const std::string prefix_;
  std::unique_ptr<Iterator> notes_;
  std::string key_;
};

// Walks documents or index entries: those of the present, except where a note says otherwise.
class PastIterator final : public Iterator {
 public:
  PastIterator(const Snapshot& snapshot, const PastView& view, const KeyRange& range, ReadMode mode)
      : view_(view),
        of_documents_(IsOfKind(range.begin, KeyKind::kEntity)),
        present_(snapshot.NewIterator(view.family, range, mode)),
        undo_(snapshot, view, of_documents_ ? KeyKind::kHistory : KeyKind::kHistoryEntry,
              of_documents_ ? KeySchema::EntityKey("") : "", range, mode) {}

  void SeekToFirst() override {
    present_->SeekToFirst();
    Settle(true, undo_.Forward(std::nullopt));
  }
  void SeekToLast() override {
    present_->SeekToLast();
    Settle(false, undo_.Backward(std::nullopt));
  }
  void Seek(std::string_view key) override {
    if (key.empty()) return SeekToFirst();
    present_->Seek(key);
    Settle(true, undo_.Forward(key));
  }
  void SeekForPrev(std::string_view key) override {
    present_->SeekForPrev(key);
    Settle(false, undo_.Backward(key));
  }
  void Next() override { Move(true); }
  void Prev() override { Move(false); }

  bool Valid() const override { return valid_; }
  Status status() const override { return status_; }
  std::string_view key() const override { return undone_ ? undo_.key() : present_->key(); }
  std::string_view value() const override {
    if (!undone_) return present_->value();
    return of_documents_ ? undo_.note() : std::string_view();
  }

 private:
  void Move(bool forward) {
    THEMIS_CHECK(forward == forward_);
    Settle(forward, Pass());
  }

  void Settle(bool forward, const Status& moved) {
    forward_ = forward;
    const Result<bool> found = moved ? FindSeen() : moved.error();
    valid_ = found.value_or(false);
    status_ = found ? Status() : found.error();
  }

  Result<bool> FindSeen() {
    while (true) {
      if (!present_->Valid()) {
        THEMIS_TRY(present_->status());
        if (!undo_.Valid()) return false;
      }
      undone_ = undo_.Valid() &&
                (!present_->Valid() ||
                 (forward_ ? undo_.key() <= present_->key() : undo_.key() >= present_->key()));
      Result<bool> seen = true;
      if (of_documents_) {
        seen = IsSeen(view_, key(), value());
      } else if (undone_) {
        seen = DecodePresence(undo_.note());
      }
      if (!seen || *seen) return seen;
      THEMIS_TRY(Pass());
    }
  }

  Status Pass() {
    if (!undone_ || (present_->Valid() && present_->key() == undo_.key())) {
      forward_ ? present_->Next() : present_->Prev();
    }
    return undone_ ? undo_.Step(forward_) : Status();
  }

  const PastView view_;
  const bool of_documents_;
  const std::unique_ptr<Iterator> present_;
  UndoWalk undo_;
  bool forward_ = true;
  bool undone_ = false;  // the current key comes from a note
  bool valid_ = false;
  Status status_;
};

class PastSnapshot final : public LayeredSnapshot {
 public:
  PastSnapshot(SnapshotPtr snapshot, const PastView& view)
      : LayeredSnapshot(std::move(snapshot)), view_(view) {}

  Version version() const override { return std::min(view_.version, below().version()); }

  Result<bool> Get(FamilyId family, std::string_view key, std::string& value,
                   ReadMode mode) const override {
    if (IsOfKind(key, KeyKind::kField)) return GetPart(family, key, value, mode);
    if (!Differs(family, key)) return below().Get(family, key, value, mode);
    if (IsOfKind(key, KeyKind::kEntity)) {
      std::string copy_key;
      return GetDocument(key, value, copy_key, mode);
    }
    PastIterator entry(below(), view_, {std::string(key), std::string(key) + '\0'}, mode);
    entry.SeekToFirst();
    THEMIS_TRY(entry.status());
    value.clear();
    return entry.Valid();
  }

  std::unique_ptr<Iterator> NewIterator(FamilyId family, KeyRange range,
                                        ReadMode mode) const override {
    if (!Differs(family, range.begin)) return below().NewIterator(family, std::move(range), mode);
    return std::make_unique<PastIterator>(below(), view_, range, mode);
  }

 private:
  bool Differs(FamilyId family, std::string_view key) const {
    return family == view_.family && (IsOfKind(key, KeyKind::kEntity) || KeepsPastOfEntry(key));
  }

  bool Stands(FamilyId family, std::string_view key, std::string_view value) const override {
    return family == view_.family && IsOfKind(key, KeyKind::kEntity) &&
           IsSeen(view_, key, value).value_or(false);
  }

  // Sets `copy_key` if the record comes from the history.
  Result<bool> GetDocument(std::string_view key, std::string& record, std::string& copy_key,
                           ReadMode mode) const {
    THEMIS_ASSIGN(const bool exists, below().Get(view_.family, key, record, mode));
    if (exists && Stands(view_.family, key, record)) return true;

    const std::string_view id = KeySchema::IdOfEntityKey(key);
    const bool cache_only = mode == ReadMode::kCacheOnly;
    const auto copies = below().NewIterator(
        view_.family,
        {PastKey(KeyKind::kHistory, id, view_.version + 1), PastOf(KeyKind::kHistory, id).end},
        cache_only ? ReadMode::kCacheHint : mode);
    copies->SeekToFirst();
    if (copies->Valid()) copy_key = copies->key();
    if (!cache_only) {
      THEMIS_TRY(copies->status());
      if (!copies->Valid()) return false;
      record = copies->value();
      return IsSeen(view_, key, record);
    }
    // A hint may have skipped keys. But a copy that is really there, began by the version and
    // ended after it, is the right one.
    if (!copy_key.empty()) {
      THEMIS_ASSIGN(const bool confirmed, below().Get(view_.family, copy_key, record, mode));
      if (confirmed && Stands(view_.family, key, record)) return true;
    }
    return Error(Code::kWouldBlock, "the history may need the disk");
  }

  // The parts of a copy have the copy's key, each in the family of its field.
  Result<bool> GetPart(FamilyId family, std::string_view key, std::string& value,
                       ReadMode mode) const {
    std::string copy_key;
    const std::string document_key = KeySchema::EntityKey(KeySchema::IdOfEntityKey(key));
    THEMIS_ASSIGN(const bool found, GetDocument(document_key, value, copy_key, mode));
    if (!found) return false;
    return below().Get(family, copy_key.empty() ? key : copy_key, value, mode);
  }

  const PastView view_;
};

}  // namespace

SnapshotPtr PastOfSnapshot(SnapshotPtr snapshot, const PastView& view) {
  return std::make_shared<PastSnapshot>(std::move(snapshot), view);
}

bool KeepsPastOfEntry(std::string_view key) {
  return IsOfKind(key, KeyKind::kIndex) || IsOfKind(key, KeyKind::kView) ||
         IsOfKind(key, KeyKind::kViewGroup);
}

}  // namespace themis
