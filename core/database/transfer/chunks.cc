#include "core/database/transfer/chunks.h"

#include <memory>
#include <utility>

#include "core/base/text_decoding.h"

namespace themis {
namespace {

constexpr size_t kHeadBytes = size_t{256} << 10;

struct Decoding {
  Result<std::string_view> Next() {
    text.clear();
    while (text.empty() && !ended) {
      THEMIS_ASSIGN(const std::string_view bytes, source());
      status = decoder.Decode(bytes, bytes.empty(), text);
      ended = bytes.empty() || !status;
    }
    if (status || !text.empty()) return std::string_view(text);
    return Error(Code::kInvalidRequest,
                 "{}; name the file's encoding with encoding=", status.error().message());
  }

  ChunkSource source;
  TextDecoder decoder;
  std::string text;
  Status status;
  bool ended = false;
};

}  // namespace

Result<ChunkSource> Decoded(ChunkSource source, std::string_view encoding) {
  THEMIS_ASSIGN(TextDecoder decoder, TextDecoder::Open(encoding));
  auto decoding = std::make_shared<Decoding>(Decoding{std::move(source), std::move(decoder)});
  return ChunkSource([decoding] { return decoding->Next(); });
}

Lookahead::Lookahead(ChunkSource source) : source_(std::move(source)) {
  while (head_.size() < kHeadBytes && !ended_ && !error_) {
    const Result<std::string_view> chunk = source_();
    if (chunk) {
      head_.append(*chunk);
      ended_ = chunk->empty();
    } else {
      error_ = chunk.error();
    }
  }
}

ChunkSource Lookahead::Stream() {
  return [this]() -> Result<std::string_view> {
    if (!std::exchange(head_given_, true) && !head_.empty()) return std::string_view(head_);
    if (error_) return *error_;
    if (ended_) return std::string_view();
    return source_();
  };
}

Error AtLine(int64_t line, const Error& error) {
  return error.Within(fmt::format("line {}", line)).With("line", line);
}

}  // namespace themis
