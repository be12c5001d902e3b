// The objects that make up a store's image in its buckets: which are needed, and when they can go.
#pragma once

#include <map>
#include <vector>

#include "core/blob/state/context.h"

namespace themis {

// A fragment that it keeps is claimed, so neither a sweep nor its blob's removal takes it.
// For one thread at a time.
class BucketImage {
 public:
  explicit BucketImage(BlobContext& context) : context_(context) {}

  // Keeps what the newest image in `bucket` names. Gives those of its sealed blobs that are whole
  // there, as far as a listing shows.
  Result<std::vector<BlobPtr>> Load(const RosterEntry& bucket);

  // Keeps the blob's fragments in buckets, until a Prune() finds no use for them.
  void Keep(const BlobRecord& blob);

  // Makes `image` the one that a start from the bucket would find. Its fragments must be kept.
  Status Publish(const RosterEntry& bucket, const CatalogStatePtr& image);
  // After a Publish(): lets go of every fragment that neither the image nor `wanted` names, and
  // removes those that the catalog has no use for either.
  void Prune(const std::vector<BlobPtr>& wanted);

  // Removes the images from every online bucket but `except`.
  Status Withdraw(MemberId except);
  // Lets go of everything, and leaves it to the sweeps.
  void Forget();

 private:
  BlobContext& context_;
  std::map<FragmentId, StoredFragment> kept_;
  std::vector<std::string> files_;  // the images that may be in the bucket, oldest first
  CatalogStatePtr published_;
  std::string published_contents_;
  uint64_t last_serial_ = 0;
};

// The indexes of a blob's fragments that lie in buckets.
std::vector<int> IndexesInBuckets(const Roster& roster, const BlobRecord& blob);

}  // namespace themis
