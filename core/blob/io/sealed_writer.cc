#include "core/blob/io/sealed_writer.h"

#include <numeric>

namespace themis {
namespace {

BlobRecord Emptied(BlobRecord blob) {
  blob.form = BlobForm::kSealed;
  blob.size_bytes = blob.stored_bytes = 0;
  blob.weakest_quorum = 0;
  blob.fragments.clear();
  return blob;
}

}  // namespace

SealedWriter::SealedWriter(BlobContext& context, BlobRecord blob, std::span<const MemberId> targets)
    : blob_(Emptied(std::move(blob))), fragments_(context, blob_, targets) {
  if (blob_.compressed) compressor_.emplace();
  if (blob_.layout.is_mirror()) return;
  std::vector<int> indexes(blob_.layout.fragments);
  std::iota(indexes.begin(), indexes.end(), 0);
  coder_.emplace(blob_.layout, std::span(indexes).first(blob_.layout.data_shards),
                 std::span(indexes).subspan(blob_.layout.data_shards));
}

Status SealedWriter::Append(std::string_view bytes) {
  if (ended_) return Error(Code::kIoError, "{} is sealed and takes no more bytes", blob_.file);
  blob_.size_bytes += bytes.size();
  return compressor_ ? Store(compressor_->Add(bytes)) : Store(bytes);
}

Status SealedWriter::Store(std::string_view bytes) {
  const Layout& layout = blob_.layout;
  const size_t stripe_bytes =
      coder_ ? size_t{layout.stripe_bytes} * layout.data_shards : kDefaultStripeBytes;
  while (!bytes.empty()) {
    const std::string_view part = bytes.substr(0, stripe_bytes - stripe_.size());
    bytes.remove_prefix(part.size());
    blob_.stored_bytes += part.size();
    if (coder_) {
      stripe_.append(part);
      if (stripe_.size() == stripe_bytes) WriteStripe();
    } else {
      for (int index = 0; index < layout.fragments; ++index) fragments_.Append(index, part);
    }
    unpaced_bytes_ += part.size();
    if (unpaced_bytes_ < stripe_bytes) continue;
    unpaced_bytes_ = 0;
    if (fragments_.Pace() < layout.data_shards) {
      ended_ = true;
      return fragments_.Finish().first_failure;
    }
  }
  return {};
}

void SealedWriter::WriteStripe() {
  const Layout& layout = blob_.layout;
  const size_t share = FragmentPayloadBytes(layout, stripe_.size());
  stripe_.resize(share * layout.fragments);  // pads the data with zeros, and makes room for parity
  std::vector<char*> shares(layout.fragments);
  for (size_t index = 0; index < shares.size(); ++index) shares[index] = &stripe_[index * share];
  coder_->Compute(std::span(shares).first(layout.data_shards),
                  std::span(shares).subspan(layout.data_shards), share);
  for (int index = 0; index < layout.fragments; ++index) {
    fragments_.Append(index, {shares[index], share});
  }
  stripe_.clear();
}

void SealedWriter::StartSync() {
  if (std::exchange(ended_, true)) return;
  if (compressor_ && !Store(compressor_->Finish())) return;  // Finish() reports it
  if (!stripe_.empty()) WriteStripe();
  fragments_.StartSync();
}

Result<BlobRecord> SealedWriter::Finish(bool need_all) {
  StartSync();
  FragmentWriter::Outcome outcome = fragments_.Finish();
  if (outcome.written < (need_all ? blob_.layout.fragments : blob_.layout.data_shards)) {
    return outcome.first_failure.error().Within(fmt::format("cannot write {}", blob_.file));
  }
  blob_.fragments = std::move(outcome.fragments);
  return blob_;
}

}  // namespace themis
