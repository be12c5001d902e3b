// What reads and scrubs have learned about blobs since the start. Thread-safe.
#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <set>

#include "core/blob/catalog/catalog_state.h"
#include "core/blob/target/doorbell.h"

namespace themis {

enum class Damage : uint8_t {
  kRotten,  // some of its blocks are bad, and the others still count
  kAbsent,
};

struct KnownDamage {
  std::map<FragmentId, Damage> fragments;
  std::set<BlobId> unreadable;  // some block was on too few fragments when last tried
};

struct BlobActivity {
  std::atomic<uint64_t> reads = 0;
  std::atomic<int64_t> last_read_ms = 0;
  // Tiering counts the reads since it last looked.
  std::atomic<uint64_t> reads_at_mark = 0;
  std::atomic<int64_t> mark_ms = 0;
};

class Findings {
 public:
  // The bell rings whenever the known damage changes.
  explicit Findings(std::shared_ptr<Doorbell> bell) : bell_(std::move(bell)) {}

  std::shared_ptr<const KnownDamage> damage() const;
  // With no damage, it notes that the fragment is whole. Each is true if that is news.
  bool NoteFragment(FragmentId fragment, std::optional<Damage> damage);
  bool NoteReadable(BlobId blob, bool readable);

  void CountChecksumErrors(MemberId member, uint64_t count);
  uint64_t ChecksumErrors(MemberId member) const;

  std::shared_ptr<BlobActivity> ActivityOf(BlobId blob);
  void Forget(BlobId blob);

 private:
  template <typename Change>
  bool Update(Change change);

  const std::shared_ptr<Doorbell> bell_;
  mutable std::mutex mutex_;
  std::shared_ptr<KnownDamage> damage_ = std::make_shared<KnownDamage>();
  mutable bool damage_shared_ = false;
  std::map<MemberId, uint64_t> checksum_errors_;
  std::map<BlobId, std::shared_ptr<BlobActivity>> activity_;
};

}  // namespace themis
