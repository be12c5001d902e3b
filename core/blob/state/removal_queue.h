// Fragments that the leader of a cluster has no more use for, until no replica has either.
#pragma once

#include <map>
#include <mutex>
#include <vector>

#include "core/blob/catalog/shared_catalog.h"

namespace themis {

// Names one file on one target.
struct StoredFragment {
  BlobId blob = 0;
  FragmentId id;
  MemberId member = 0;
  bool of_log = false;  // replicas are done with those much sooner
};

// Thread-safe.
class RemovalQueue {
 public:
  // No state of the catalog from `sequence` on names the fragment.
  void Add(const StoredFragment& fragment, uint64_t sequence) {
    const std::lock_guard lock(mutex_);
    waiting_.try_emplace(fragment.id, fragment, sequence);
  }

  size_t size() const {
    const std::lock_guard lock(mutex_);
    return waiting_.size();
  }

  std::vector<StoredFragment> TakeDue(ReadHorizon horizon) {
    const std::lock_guard lock(mutex_);
    std::vector<StoredFragment> due;
    std::erase_if(waiting_, [&](const auto& entry) {
      const StoredFragment& fragment = entry.second.first;
      if (entry.second.second > (fragment.of_log ? horizon.logs : horizon.tables)) return false;
      due.push_back(fragment);
      return true;
    });
    return due;
  }

 private:
  mutable std::mutex mutex_;
  std::map<FragmentId, std::pair<StoredFragment, uint64_t>> waiting_;
};

}  // namespace themis
