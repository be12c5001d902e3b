#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/base/result.h"
#include "core/base/version.h"

namespace themis {

inline constexpr std::string_view kJsonType = "application/json";

// Buffers and sends a streamed reply.
class BodyWriter {
 public:
  virtual ~BodyWriter() = default;

  // Waits while the client is slow. Fails with kCancelled once it has left or stalled.
  virtual Status Write(std::string_view bytes) = 0;
};

struct LiveReply;

struct Response {
  // Runs on a thread that may block, while the Request is still valid. If it fails within its
  // first 64 KiB, the client gets that error's usual reply. If it fails later, the connection is
  // reset without the final chunk, so the reply never looks complete.
  using Stream = std::function<Status(BodyWriter&)>;

  static Response Json(std::string text, int status = 200) {
    return {.status = status, .body = std::move(text)};
  }
  static Response NoContent() { return {.status = 204}; }

  int status = 200;
  std::string_view content_type = kJsonType;  // must be a constant
  std::string body;                           // is left out for HEAD, 204 and 304
  Stream stream;                              // in place of `body`
  // What the stream writes, if that is known. It then goes as it is, with a Content-Length.
  std::optional<uint64_t> stream_bytes;

  std::optional<Version> version;  // sent as X-ThemisDB-Version
  std::optional<Version> etag;     // sent in quotes as ETag
  // Control characters in a value are percent-encoded, so it cannot begin another header.
  std::vector<std::pair<std::string, std::string>> headers;
  std::shared_ptr<const LiveReply> live;  // if more is to come (live_reply.h)
};

// The application/problem+json reply for an error, with its facts as members.
Response ProblemResponse(const Error& error);
// The same with a status that says more than the error's code does, such as 405.
Response ProblemResponse(const Error& error, int status);

// Gives the reply of an asynchronous handler. Cheap to copy, safe on any thread, never blocks. The
// first reply counts and later ones are dropped.
class Responder {
 public:
  class Sink {
   public:
    virtual ~Sink() = default;
    virtual void Send(Result<Response> reply) = 0;
    virtual void SendAfter(std::chrono::milliseconds delay, Response reply) = 0;
  };

  explicit Responder(std::shared_ptr<Sink> sink) : sink_(std::move(sink)) {}

  void Send(Result<Response> reply) const { sink_->Send(std::move(reply)); }
  // Sends this if no other reply is given within `delay`, or sooner if the server is stopping.
  void SendAfter(std::chrono::milliseconds delay, Response reply) const {
    sink_->SendAfter(delay, std::move(reply));
  }

 private:
  std::shared_ptr<Sink> sink_;
};

}  // namespace themis
