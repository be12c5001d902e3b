#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "api/http/gzip.h"
#include "api/http/response.h"
#include "api/http/response_head.h"

namespace themis {

// Gathers what a Response::Stream writes into chunks. The head is held back with the first chunk,
// so that an early failure can still get a reply of its own.
class StreamedReply final : public BodyWriter {
 public:
  using Sink = std::function<Status(std::string_view bytes)>;

  StreamedReply(const Response& response, const Framing& framing, Sink sink);

  Status Write(std::string_view bytes) override;
  // Sends the rest and marks the reply complete.
  Status Finish();

  // Whether any byte has gone to the sink.
  bool started() const { return started_; }

 private:
  Status Send(bool last);

  const Sink sink_;
  const bool chunked_;
  std::optional<Deflater> deflater_;
  std::string pending_;  // of the body
  std::string wire_;
  Status status_;
  bool started_ = false;
};

}  // namespace themis
