#include "api/http/streamed_reply.h"

#include <utility>

namespace themis {
namespace {

constexpr size_t kChunkBytes = 64 << 10;

}  // namespace

StreamedReply::StreamedReply(const Response& response, const Framing& framing, Sink sink)
    : sink_(std::move(sink)), chunked_(!framing.http_1_0 && !response.stream_bytes) {
  if (framing.gzipped) deflater_.emplace();
  AppendResponseHead(response, framing, wire_);
}

Status StreamedReply::Write(std::string_view bytes) {
  if (!status_) return status_;
  pending_.append(bytes);
  return pending_.size() > kChunkBytes ? Send(false) : Status();
}

Status StreamedReply::Finish() { return status_ ? Send(true) : status_; }

Status StreamedReply::Send(bool last) {
  if (deflater_) {
    const std::string plain = std::exchange(pending_, {});
    deflater_->Deflate(plain, last, pending_);
  }
  if (!chunked_) {
    wire_ += pending_;
  } else if (!pending_.empty()) {
    wire_.append(fmt::format("{:x}\r\n", pending_.size())).append(pending_).append("\r\n");
  }
  if (chunked_ && last) wire_ += "0\r\n\r\n";
  started_ = true;
  status_ = sink_(wire_);
  pending_.clear();
  wire_.clear();
  return status_;
}

}  // namespace themis
