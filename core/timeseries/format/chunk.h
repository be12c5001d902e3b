// The stored form of the samples in one bucket: a summary, then compressed columns.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "core/base/result.h"
#include "core/timeseries/format/sample.h"
#include "core/timeseries/format/time_bucket.h"

namespace themis {

// Takes from one to kMaxChunkSamples samples, all in the bucket.
std::string EncodeSampleChunk(TimeBucket bucket, Samples samples);

// Borrows its bytes. Any bytes are safe: malformed ones give kCorruption.
class SampleChunk {
 public:
  // Reads the summary alone.
  static Result<SampleChunk> Open(std::string_view bytes);

  TimeBucket bucket() const { return bucket_; }
  // Its sum is infinite if a double could not hold it.
  const SampleSummary& summary() const { return summary_; }

  // Replaces `samples`.
  Status Decode(std::vector<Sample>& samples) const;

 private:
  TimeBucket bucket_;
  SampleSummary summary_;
  bool has_excess_ = false;
  std::string_view columns_;
};

}  // namespace themis
