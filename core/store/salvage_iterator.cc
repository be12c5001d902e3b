#include "core/store/salvage_iterator.h"

#include <algorithm>

#include "core/store/rocks_snapshot.h"

namespace themis {
namespace {

constexpr size_t kMaxKeyBytes = 4096;

class SalvageIterator final : public Iterator {
 public:
  SalvageIterator(const View& view, FamilyId family, KeyRange range,
                  std::shared_ptr<const void> owner)
      : owner_(std::move(owner)),
        view_(view),
        family_(family),
        range_(std::move(range)),
        it_(Open(range_)) {}

  void SeekToFirst() override { Seek(range_.begin); }
  void Seek(std::string_view key) override {
    from_ = std::max<std::string_view>(key, range_.begin);
    it_->Seek(from_);
    SkipUnreadable();
  }
  void Next() override {
    from_.assign(it_->key()).push_back('\0');
    it_->Next();
    SkipUnreadable();
  }
  void SeekToLast() override { it_->SeekToLast(); }
  void SeekForPrev(std::string_view key) override { it_->SeekForPrev(key); }
  void Prev() override { it_->Prev(); }

  bool Valid() const override { return it_->Valid(); }
  Status status() const override { return it_->status(); }
  std::string_view key() const override { return it_->key(); }
  std::string_view value() const override { return it_->value(); }

 private:
  std::unique_ptr<Iterator> Open(KeyRange range) const {
    rocksdb::ReadOptions options;
    view_.instance->mount().ConfigureReads(options);
    return NewRocksIterator(view_, family_, std::move(range), options, nullptr);
  }

  void SkipUnreadable() {
    while (!it_->Valid() && !it_->status()) {
      const std::optional<std::string> unreadable = FindUnreadableKey();
      if (!unreadable) return;
      from_ = *unreadable + '\0';
      it_ = Open(range_);
      it_->Seek(from_);
    }
  }

  bool FailsBefore(const std::string& end) const {
    const std::unique_ptr<Iterator> probe = Open({from_, end});
    probe->SeekToFirst();
    return !probe->Valid() && !probe->status();
  }

  // RocksDB does not say at which key it failed, but it reads no value at or past a range's end. So
  // that key is the highest end that does not fail, and is found byte by byte.
  std::optional<std::string> FindUnreadableKey() const {
    std::string key;
    while (!FailsBefore(key + '\0')) {
      if (key.size() == kMaxKeyBytes) return std::nullopt;
      int byte = 0;
      for (int bit = 0x80; bit != 0; bit >>= 1) {
        if (!FailsBefore(key + static_cast<char>(byte | bit))) byte |= bit;
      }
      key.push_back(static_cast<char>(byte));
    }
    // If the range fails from its very start, the fault is not that of one value.
    if (key == from_ && key.ends_with('\0')) return std::nullopt;
    return key;
  }

  const std::shared_ptr<const void> owner_;
  const View& view_;
  const FamilyId family_;
  const KeyRange range_;
  std::unique_ptr<Iterator> it_;
  std::string from_;  // every key before it has been given or passed over
};

}  // namespace

std::unique_ptr<Iterator> NewSalvageIterator(const View& view, FamilyId family, KeyRange range,
                                             std::shared_ptr<const void> owner) {
  return std::make_unique<SalvageIterator>(view, family, std::move(range), std::move(owner));
}

}  // namespace themis
