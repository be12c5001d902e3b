#include "api/http/gzip.h"

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>

#include "core/base/enum_names.h"

namespace themis {
namespace {

constexpr int kGzipWindowBits = 16 + MAX_WBITS;
constexpr int kMemoryLevel = 8;
// zlib counts in 32 bits.
constexpr size_t kMaxStepBytes = 1 << 30;

std::string_view Trim(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t") + 1);
}

// Runs one zlib call, takes what it read off `input`, and gives how much it wrote.
template <typename Call>
size_t Step(z_stream& stream, std::string_view& input, std::span<char> out, const Call& call) {
  const size_t offered = std::min(input.size(), kMaxStepBytes);
  const size_t room = std::min(out.size(), kMaxStepBytes);
  stream.next_in = reinterpret_cast<const Bytef*>(input.data());
  stream.avail_in = offered;
  stream.next_out = reinterpret_cast<Bytef*>(out.data());
  stream.avail_out = room;
  call();
  input.remove_prefix(offered - stream.avail_in);
  return room - stream.avail_out;
}

}  // namespace

bool AcceptsGzip(std::string_view accept_encoding) {
  while (!accept_encoding.empty()) {
    const std::string_view item = accept_encoding.substr(0, accept_encoding.find(','));
    accept_encoding.remove_prefix(std::min(item.size() + 1, accept_encoding.size()));
    const size_t weight = item.find(';');
    if (EqualsIgnoringCase(Trim(item.substr(0, weight)), "gzip")) {
      return weight == std::string_view::npos ||
             item.find_first_of("123456789", weight) != std::string_view::npos;
    }
  }
  return false;
}

Deflater::Deflater() : stream_(std::make_unique<z_stream>()) {
  THEMIS_CHECK(deflateInit2(stream_.get(), Z_BEST_SPEED, Z_DEFLATED, kGzipWindowBits, kMemoryLevel,
                            Z_DEFAULT_STRATEGY) == Z_OK);
}

Deflater::~Deflater() { deflateEnd(stream_.get()); }

void Deflater::Deflate(std::string_view bytes, bool last, std::string& out) {
  int code = Z_OK;
  while (last ? code != Z_STREAM_END : !bytes.empty()) {
    const size_t used = out.size();
    out.resize(used + bytes.size() / 4 + 4096);
    const int flush = last && bytes.size() <= kMaxStepBytes ? Z_FINISH : Z_NO_FLUSH;
    out.resize(used + Step(*stream_, bytes, std::span(out).subspan(used),
                           [&] { code = deflate(stream_.get(), flush); }));
    THEMIS_CHECK(code != Z_STREAM_ERROR);
  }
}

Inflater::Inflater() : stream_(std::make_unique<z_stream>()) {
  THEMIS_CHECK(inflateInit2(stream_.get(), kGzipWindowBits) == Z_OK);
}

Inflater::~Inflater() { inflateEnd(stream_.get()); }

Result<size_t> Inflater::Inflate(std::string_view& input, std::span<char> out) {
  if (whole_ && input.empty()) return 0;
  size_t written = 0;
  do {
    int code = Z_OK;
    written = Step(*stream_, input, out, [&] { code = inflate(stream_.get(), Z_NO_FLUSH); });
    whole_ = code == Z_STREAM_END;
    if (whole_) {
      inflateReset(stream_.get());
    } else if (code != Z_OK && code != Z_BUF_ERROR) {
      return Error(Code::kInvalidRequest,
                   "the body is not valid gzip ({}); compress it, or leave out Content-Encoding",
                   stream_->msg != nullptr ? stream_->msg : "damaged");
    }
  } while (written == 0 && !input.empty());
  return written;
}

Status Inflater::Finish() const {
  if (whole_) return {};
  return Error(Code::kInvalidRequest,
               "the gzip body is cut short; with curl, send it with --data-binary");
}

}  // namespace themis
