// Encodings of blobs that have left the catalog, and whose fragments someone may still be reading.
#pragma once

#include <list>
#include <memory>
#include <mutex>
#include <vector>

#include "core/blob/catalog/catalog_state.h"

namespace themis {

// Thread-safe.
class Retirement {
 public:
  // While one lives, whatever leaves the catalog after it was taken keeps its fragments. So take it
  // first, and then read the state that it is to protect.
  using Hold = std::shared_ptr<const uint64_t>;
  Hold TakeHold();

  // A change announces what it will retire before it commits, so that no sweep can see a fragment
  // as neither named nor retired. One of the other two follows.
  using Ticket = uint64_t;
  Ticket Announce(std::vector<BlobPtr> blobs);
  void Withdraw(Ticket ticket);
  // Gives back the blobs that the caller may remove at once. With `later`, those are none.
  std::vector<BlobPtr> Confirm(Ticket ticket, bool later);

  // Those that nobody holds any more. The caller removes them.
  std::vector<BlobPtr> TakeDue();
  // Oldest first, with those that are only announced. Without a hold, all of them.
  std::vector<BlobPtr> Since(const Hold& hold) const;

 private:
  struct Entry {
    Ticket ticket = 0;
    uint64_t serial = 0;  // zero until it is confirmed
    std::vector<BlobPtr> blobs;
  };

  uint64_t OldestHold();

  mutable std::mutex mutex_;
  uint64_t last_number_ = 0;  // of tickets and serials
  std::list<Entry> entries_;
  std::vector<std::weak_ptr<const uint64_t>> holds_;
};

}  // namespace themis
