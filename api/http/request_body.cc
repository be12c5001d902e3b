#include "api/http/request_body.h"

#include <utility>

#include "core/base/text_decoding.h"

namespace themis {
namespace {

// A body up to this size is never turned away for lack of memory, and its buffer is kept.
constexpr size_t kSmallBodyBytes = 16 << 10;
constexpr size_t kLargeBodyBytes = 1 << 20;
constexpr size_t kUnzipStepBytes = 64 << 10;

bool SaysNothing(std::string_view json) {
  std::string significant;
  for (const char c : json) {
    if (std::string_view(" \t\r\n").find(c) == std::string_view::npos) significant += c;
    if (significant.size() > 2) return false;
  }
  return significant.empty() || significant == "{}";
}

Status CheckSize(uint64_t size_bytes, const HttpPolicy& policy) {
  if (size_bytes <= policy.max_body_bytes) return {};
  return Error(Code::kTooLarge,
               "the request body is over the limit of {} bytes (limits.request_body_mb); send less "
               "at a time, or use import, which has no limit",
               policy.max_body_bytes);
}

}  // namespace

Status BufferedBody::Expect(uint64_t size_bytes, const HttpPolicy& policy) {
  expected_bytes_ = size_bytes > 0 ? size_bytes : policy.max_body_bytes;
  return CheckSize(size_bytes, policy);
}

Status BufferedBody::Account(const HttpPolicy& policy) {
  THEMIS_TRY(CheckSize(bytes_.size(), policy));
  // Doubling would copy a large body again and again. Pages that stay untouched cost nothing.
  if (bytes_.size() > kLargeBodyBytes) bytes_.reserve(expected_bytes_ + kUnzipStepBytes);
  if (bytes_.size() <= std::max(kSmallBodyBytes, accounted_bytes_)) return {};
  const size_t total = total_bytes_ += bytes_.size() - accounted_bytes_;
  accounted_bytes_ = bytes_.size();
  // A body that is alone always fits, or no retry could ever succeed.
  if (total <= policy.max_buffered_bytes || total == accounted_bytes_) return {};
  return Error(Code::kOverloaded,
               "the server already holds {} bytes of request bodies (limits.buffered_bodies_mb); "
               "try again shortly",
               policy.max_buffered_bytes);
}

Result<std::string_view> BufferedBody::Decode(Body expected, bool gzipped,
                                              const HttpPolicy& policy) {
  if (bytes_.empty()) return std::string_view(bytes_);
  if (gzipped) THEMIS_TRY(Unzip(policy));
  THEMIS_ASSIGN(const std::string_view text, DecodeText(bytes_, converted_));
  if (expected == Body::kNone && !SaysNothing(text)) {
    return Error(Code::kInvalidRequest, "this route takes no body; its options go in the URL");
  }
  return text;
}

Status BufferedBody::Unzip(const HttpPolicy& policy) {
  const std::string zipped = std::exchange(bytes_, {});
  std::string_view input = zipped;
  expected_bytes_ = policy.max_body_bytes;
  Inflater inflater;
  while (true) {
    const size_t used = bytes_.size();
    bytes_.resize(used + kUnzipStepBytes);
    THEMIS_ASSIGN(const size_t written, inflater.Inflate(input, std::span(bytes_).subspan(used)));
    bytes_.resize(used + written);
    if (written == 0) return inflater.Finish();
    THEMIS_TRY(Account(policy));
  }
}

void BufferedBody::Clear() {
  if (accounted_bytes_ > 0) total_bytes_ -= std::exchange(accounted_bytes_, 0);
  for (std::string* buffer : {&bytes_, &converted_}) {
    buffer->clear();
    if (buffer->capacity() > kSmallBodyBytes) buffer->shrink_to_fit();
  }
}

StreamedBody::StreamedBody(Source source, bool gzipped) : source_(std::move(source)) {
  if (gzipped) inflater_.emplace();
}

Result<size_t> StreamedBody::Read(std::span<char> buffer) {
  THEMIS_CHECK(!buffer.empty());
  if (failure_) return *failure_;
  Result<size_t> count = ReadOrFail(buffer);
  if (!count) failure_ = count.error();
  return count;
}

Result<size_t> StreamedBody::ReadOrFail(std::span<char> buffer) {
  do {
    THEMIS_ASSIGN(const size_t count, TakePending(buffer));
    if (count > 0) return count;
    piece_.clear();
    THEMIS_TRY(source_(piece_));
    pending_ = piece_;
  } while (!pending_.empty());
  if (inflater_) THEMIS_TRY(inflater_->Finish());
  return 0;
}

Result<size_t> StreamedBody::TakePending(std::span<char> buffer) {
  if (inflater_) return inflater_->Inflate(pending_, buffer);
  const size_t count = pending_.copy(buffer.data(), buffer.size());
  pending_.remove_prefix(count);
  return count;
}

}  // namespace themis
