#include "core/record/brief_snapshot.h"

#include <algorithm>
#include <utility>

#include "core/record/layered_snapshot.h"

namespace themis {
namespace {

constexpr size_t kAllowedBytes = size_t{256} << 10;
constexpr size_t kBytesPerKey = 256;

class Allowance {
 public:
  explicit Allowance(size_t passes) : passes_(passes) {}

  // False from the first read that exceeds it.
  bool Spend(size_t value_bytes) {
    return (spent_bytes_ += kBytesPerKey + passes_ * value_bytes) <= kAllowedBytes;
  }

  static Error Exceeded() { return {Code::kWouldBlock, "there is much to read"}; }

 private:
  const size_t passes_;
  size_t spent_bytes_ = 0;
};

class BriefIterator final : public Iterator {
 public:
  BriefIterator(std::unique_ptr<Iterator> below, std::shared_ptr<Allowance> allowance)
      : below_(std::move(below)), allowance_(std::move(allowance)) {}

  void SeekToFirst() override {
    Charged([&] { below_->SeekToFirst(); });
  }
  void SeekToLast() override {
    Charged([&] { below_->SeekToLast(); });
  }
  void Seek(std::string_view key) override {
    Charged([&] { below_->Seek(key); });
  }
  void SeekForPrev(std::string_view key) override {
    Charged([&] { below_->SeekForPrev(key); });
  }
  void Next() override {
    Charged([&] { below_->Next(); });
  }
  void Prev() override {
    Charged([&] { below_->Prev(); });
  }

  bool Valid() const override { return valid_; }
  Status status() const override { return allowed_ ? below_->status() : Allowance::Exceeded(); }
  std::string_view key() const override { return below_->key(); }
  std::string_view value() const override { return below_->value(); }

 private:
  template <typename Move>
  void Charged(const Move& move) {
    move();
    valid_ = below_->Valid();
    allowed_ = allowance_->Spend(valid_ ? below_->value().size() : 0);
    valid_ = valid_ && allowed_;
  }

  const std::unique_ptr<Iterator> below_;
  const std::shared_ptr<Allowance> allowance_;
  bool valid_ = false;
  bool allowed_ = true;
};

class BriefSnapshot final : public LayeredSnapshot {
 public:
  BriefSnapshot(SnapshotPtr snapshot, size_t passes)
      : LayeredSnapshot(std::move(snapshot)), allowance_(std::make_shared<Allowance>(passes)) {}

  Result<bool> Get(FamilyId family, std::string_view key, std::string& value,
                   ReadMode /*mode*/) const override {
    THEMIS_ASSIGN(const bool found, below().Get(family, key, value, ReadMode::kCacheOnly));
    if (!allowance_->Spend(found ? value.size() : 0)) return Allowance::Exceeded();
    return found;
  }

  Result<std::vector<std::optional<std::string>>> GetMany(FamilyId family,
                                                          std::span<const std::string> keys,
                                                          ReadMode /*mode*/) const override {
    THEMIS_ASSIGN(auto values, below().GetMany(family, keys, ReadMode::kCacheOnly));
    for (const std::optional<std::string>& value : values) {
      if (!allowance_->Spend(value ? value->size() : 0)) return Allowance::Exceeded();
    }
    return values;
  }

  std::unique_ptr<Iterator> NewIterator(FamilyId family, KeyRange range,
                                        ReadMode /*mode*/) const override {
    return std::make_unique<BriefIterator>(
        below().NewIterator(family, std::move(range), ReadMode::kCacheOnly), allowance_);
  }

  // An estimate may need a table's index, and has no way to fail. So the next read does.
  uint64_t ApproximateSize(FamilyId /*family*/, const KeyRange& /*range*/) const override {
    allowance_->Spend(kAllowedBytes);
    return 0;
  }

 private:
  const std::shared_ptr<Allowance> allowance_;
};

}  // namespace

SnapshotPtr ReadingBriefly(SnapshotPtr snapshot, size_t passes) {
  return std::make_shared<BriefSnapshot>(std::move(snapshot), std::max<size_t>(passes, 1));
}

}  // namespace themis
