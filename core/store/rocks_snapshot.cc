#include "core/store/rocks_snapshot.h"

#include <algorithm>
#include <utility>

#include "core/base/clock.h"
#include "core/base/fetch_ahead.h"
#include "core/store/read_watch.h"
#include "core/store/rocks_status.h"

namespace themis {
namespace {

// How much work a cache-only read takes on.
constexpr uint64_t kMaxSkippedKeys = 256;
constexpr size_t kMaxUncachedBytes = size_t{256} << 10;

bool SparesDisk(ReadMode mode) {
  return mode == ReadMode::kCacheOnly || mode == ReadMode::kCacheHint;
}

// RocksDB 7.8 frees a table's range deletions twice if a scan cannot open the next table at level
// 0. So a scan that ignores them opens those tables first. They stay open while they are in use.
Status OpenLevelZero(rocksdb::DB& db, const OpenFamily& family, rocksdb::ReadOptions options) {
  constexpr int64_t kTrustMs = 1000;
  const int64_t now_ms = SystemClock().SteadyMs();
  if (now_ms < *family.open_until_ms) return {};
  options.ignore_range_deletions = true;
  const std::unique_ptr<rocksdb::Iterator> probe(db.NewIterator(options, family.handle.get()));
  probe->Seek(std::string(64, '\xff'));  // past every key, so that it reads no data
  THEMIS_TRY(FromRocks(probe->status()));
  *family.open_until_ms = now_ms + kTrustMs;
  return {};
}

// RocksDB's estimate follows the random shape of a skip list, and can be zero for thousands of keys
// or large for one. So the first few keys are measured.
uint64_t SizeInMemtables(rocksdb::DB& db, rocksdb::ColumnFamilyHandle* family,
                         const rocksdb::Range& range) {
  constexpr uint64_t kKeysMeasured = 16;
  rocksdb::ReadOptions options;
  options.read_tier = rocksdb::kMemtableTier;
  options.iterate_upper_bound = &range.limit;
  options.max_skippable_internal_keys = kKeysMeasured;
  const std::unique_ptr<rocksdb::Iterator> keys(db.NewIterator(options, family));
  uint64_t measured_bytes = 0;
  uint64_t count = 0;
  for (keys->Seek(range.start); keys->Valid() && count < kKeysMeasured; keys->Next(), ++count) {
    measured_bytes += keys->key().size() + keys->value().size();
  }
  if (!keys->Valid() && keys->status().ok()) return measured_bytes;
  uint64_t estimated_bytes = 0;
  db.GetApproximateMemTableStats(family, range, &count, &estimated_bytes);
  return std::max(measured_bytes, estimated_bytes);
}

class RocksIterator final : public Iterator {
 public:
  RocksIterator(const View& view, FamilyId family, KeyRange range, rocksdb::ReadOptions options,
                std::shared_ptr<const void> owner, ReadMode mode = ReadMode::kNormal)
      : owner_(std::move(owner)), range_(std::move(range)), begin_(range_.begin), end_(range_.end) {
    rocksdb::ColumnFamilyHandle* handle = view.Find(family);
    // While it heeds range deletions, RocksDB can lose a cache miss just as it loses an error, and
    // no file would report that.
    options.ignore_range_deletions = range_.never_cleared;
    if (mode == ReadMode::kCacheOnly) {
      options.max_skippable_internal_keys = kMaxSkippedKeys;
      if (!range_.never_cleared) failure_ = Error(Code::kWouldBlock, "a scan may need the disk");
    }
    bool empty = handle == nullptr || !failure_ || (!end_.empty() && range_.begin >= range_.end);
    if (!empty && !range_.never_cleared) {
      failure_ = OpenLevelZero(view.instance->db(), view.families.at(family), options);
    }
    empty = empty || !failure_;
    options.iterate_lower_bound = &begin_;
    if (!end_.empty()) options.iterate_upper_bound = &end_;
    const ReadWatch watch(failure_);
    it_.reset(empty ? rocksdb::NewEmptyIterator()
                    : view.instance->db().NewIterator(options, handle));
  }

  void SeekToFirst() override {
    Watched([&] { it_->SeekToFirst(); });
  }
  void SeekToLast() override {
    Watched([&] { it_->SeekToLast(); });
  }
  void Seek(std::string_view key) override {
    Watched([&] { it_->Seek(key); });
  }
  void SeekForPrev(std::string_view key) override {
    Watched([&] { it_->SeekForPrev(key); });
  }
  void Next() override {
    Watched([&] { it_->Next(); });
    // The next entries of a block lie behind this one, and each would be a wait for memory.
    constexpr size_t kAheadBytes = 1024;
    FetchAhead(value_.data(), kAheadBytes, std::min(value_.size(), kAheadBytes));
  }
  void Prev() override {
    Watched([&] { it_->Prev(); });
  }

  bool Valid() const override { return valid_; }
  Status status() const override { return failure_ ? FromRocks(it_->status()) : failure_; }
  std::string_view key() const override { return key_; }
  std::string_view value() const override { return value_; }

 private:
  template <typename Move>
  void Watched(Move move) {
    const ReadWatch watch(failure_);
    move();
    valid_ = failure_ && it_->Valid();
    if (!valid_) return;
    key_ = it_->key().ToStringView();
    value_ = it_->value().ToStringView();
  }

  Status failure_;  // once a read has failed, no position can be trusted
  const std::shared_ptr<const void> owner_;
  const KeyRange range_;
  const rocksdb::Slice begin_;
  const rocksdb::Slice end_;
  std::unique_ptr<rocksdb::Iterator> it_;
  bool valid_ = false;
  std::string_view key_;
  std::string_view value_;
};

class RocksSnapshot final : public Snapshot, public std::enable_shared_from_this<RocksSnapshot> {
 public:
  using Values = std::vector<std::optional<std::string>>;

  RocksSnapshot(ViewPtr view, Version version)
      : view_(std::move(view)),
        db_(view_->instance->db()),
        records_(view_->instance->records()),
        snapshot_(db_.GetSnapshot()),
        sequence_(snapshot_->GetSequenceNumber()),
        version_(version) {}
  ~RocksSnapshot() override { db_.ReleaseSnapshot(snapshot_); }

  Version version() const override { return version_; }

  Result<bool> Get(FamilyId family, std::string_view key, std::string& value,
                   ReadMode mode) const override {
    rocksdb::ColumnFamilyHandle* handle = view_->Find(family);
    if (handle == nullptr) return false;
    if (records_.Find({handle->GetID(), key}, sequence_, value)) return true;
    return GetUncached(family, handle, key, value, mode);
  }

  Result<Values> GetMany(FamilyId family, std::span<const std::string> keys,
                         ReadMode mode) const override {
    rocksdb::ColumnFamilyHandle* handle = view_->Find(family);
    if (handle == nullptr) return Values(keys.size());
    Values values = records_.FindMany(handle->GetID(), keys, sequence_);
    // RocksDB 7.8's MultiGet reads tables whatever its read tier.
    THEMIS_TRY(SparesDisk(mode) ? GetRestSingly(family, handle, keys, values, mode)
                                : GetRestTogether(family, handle, keys, values, mode));
    return values;
  }

  std::unique_ptr<Iterator> NewIterator(FamilyId family, KeyRange range,
                                        ReadMode mode) const override {
    return std::make_unique<RocksIterator>(*view_, family, std::move(range), OptionsFor(mode),
                                           shared_from_this(), mode);
  }

  uint64_t ApproximateSize(FamilyId family, const KeyRange& range) const override {
    rocksdb::ColumnFamilyHandle* handle = view_->Find(family);
    const std::string end = range.end.empty() ? std::string(16, '\xff') : range.end;
    if (handle == nullptr || range.begin >= end) return 0;
    const rocksdb::Range bounds(range.begin, end);
    uint64_t size = 0;
    db_.GetApproximateSizes({.include_memtables = false}, handle, &bounds, 1, &size)
        .PermitUncheckedError();
    return size + SizeInMemtables(db_, handle, bounds);
  }

 private:
  Status GetRestSingly(FamilyId family, rocksdb::ColumnFamilyHandle* handle,
                       std::span<const std::string> keys, Values& values, ReadMode mode) const {
    size_t read_bytes = 0;
    for (size_t i = 0; i < keys.size(); ++i) {
      if (values[i]) continue;
      std::string value;
      THEMIS_ASSIGN(const bool found, GetUncached(family, handle, keys[i], value, mode));
      read_bytes += value.size();
      if (read_bytes > kMaxUncachedBytes) return Error(Code::kWouldBlock, "not cached");
      if (found) values[i] = std::move(value);
    }
    return {};
  }

  Status GetRestTogether(FamilyId family, rocksdb::ColumnFamilyHandle* handle,
                         std::span<const std::string> keys, Values& values, ReadMode mode) const {
    std::vector<size_t> rest;
    std::vector<rocksdb::Slice> slices;
    for (size_t i = 0; i < keys.size(); ++i) {
      if (values[i]) continue;
      rest.push_back(i);
      slices.emplace_back(keys[i]);
    }
    if (rest.empty()) return {};
    std::vector<rocksdb::PinnableSlice> found(rest.size());
    std::vector<rocksdb::Status> statuses(rest.size());
    db_.MultiGet(OptionsFor(mode), handle, rest.size(), slices.data(), found.data(),
                 statuses.data());
    const bool fills_cache = FillsCache(family, mode);
    for (size_t i = 0; i < rest.size(); ++i) {
      if (statuses[i].IsNotFound()) continue;
      THEMIS_TRY(FromRocks(statuses[i]));
      const std::string& value = values[rest[i]].emplace(found[i].data(), found[i].size());
      if (fills_cache) records_.Offer({handle->GetID(), keys[rest[i]]}, sequence_, value);
    }
    return {};
  }

  Result<bool> GetUncached(FamilyId family, rocksdb::ColumnFamilyHandle* handle,
                           std::string_view key, std::string& value, ReadMode mode) const {
    value.clear();
    const rocksdb::Status status = db_.Get(OptionsFor(mode), handle, key, &value);
    if (status.IsNotFound()) return false;
    THEMIS_TRY(FromRocks(status));
    // For a table that is not open yet, a cache-only read reports "may exist" as an empty value.
    if (SparesDisk(mode) && value.empty()) return Error(Code::kWouldBlock, "not cached");
    if (FillsCache(family, mode)) records_.Offer({handle->GetID(), key}, sequence_, value);
    return true;
  }

  rocksdb::ReadOptions OptionsFor(ReadMode mode) const {
    rocksdb::ReadOptions options;
    options.snapshot = snapshot_;
    options.fill_cache = mode != ReadMode::kBulk;
    if (SparesDisk(mode)) options.read_tier = rocksdb::kBlockCacheTier;
    return options;
  }

  // FIFO compaction drops keys with no write that the cache would hear of.
  bool FillsCache(FamilyId family, ReadMode mode) const {
    return mode != ReadMode::kBulk &&
           view_->families.at(family).spec.compaction.style != CompactionStyle::kFifo;
  }

  const ViewPtr view_;
  rocksdb::DB& db_;
  RecordCache& records_;
  const rocksdb::Snapshot* const snapshot_;
  const rocksdb::SequenceNumber sequence_;
  const Version version_;
};

}  // namespace

SnapshotPtr TakeSnapshot(ViewPtr view, Version version) {
  return std::make_shared<RocksSnapshot>(std::move(view), version);
}

std::unique_ptr<Iterator> NewRocksIterator(const View& view, FamilyId family, KeyRange range,
                                           rocksdb::ReadOptions options,
                                           std::shared_ptr<const void> owner) {
  return std::make_unique<RocksIterator>(view, family, std::move(range), std::move(options),
                                         std::move(owner));
}

}  // namespace themis
