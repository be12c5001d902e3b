// A request's body between the wire and the handler.
#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "api/http/gzip.h"
#include "api/http/http_policy.h"
#include "api/http/request.h"
#include "api/http/route_table.h"
#include "core/base/result.h"

namespace themis {

// A body that is read whole. Its memory counts against a total that all connections share.
class BufferedBody {
 public:
  explicit BufferedBody(std::atomic<size_t>& total_bytes) : total_bytes_(total_bytes) {}
  ~BufferedBody() { Clear(); }
  BufferedBody(const BufferedBody&) = delete;
  BufferedBody& operator=(const BufferedBody&) = delete;

  // Takes the size that the client announced. Fails with kTooLarge.
  Status Expect(uint64_t size_bytes, const HttpPolicy& policy);

  // Append to this, then call Account(), which fails with kTooLarge or kOverloaded.
  std::string& bytes() { return bytes_; }
  size_t size() const { return bytes_.size(); }
  Status Account(const HttpPolicy& policy);

  // The text for Request::body.
  Result<std::string_view> Decode(Body expected, bool gzipped, const HttpPolicy& policy);

  void Clear();

 private:
  Status Unzip(const HttpPolicy& policy);

  std::atomic<size_t>& total_bytes_;
  size_t expected_bytes_ = 0;
  size_t accounted_bytes_ = 0;
  std::string bytes_;
  std::string converted_;
};

// A body that the handler pulls.
class StreamedBody final : public BodyReader {
 public:
  // Appends the next bytes, or nothing after the last.
  using Source = std::function<Status(std::string& out)>;

  StreamedBody(Source source, bool gzipped);

  Result<size_t> Read(std::span<char> buffer) override;

 private:
  Result<size_t> TakePending(std::span<char> buffer);
  Result<size_t> ReadOrFail(std::span<char> buffer);

  const Source source_;
  std::optional<Inflater> inflater_;
  std::string piece_;
  std::string_view pending_;  // the unread end of piece_
  std::optional<Error> failure_;
};

}  // namespace themis
