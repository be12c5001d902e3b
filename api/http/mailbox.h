#pragma once

#include <chrono>
#include <functional>
#include <mutex>
#include <optional>
#include <utility>

#include "api/http/response.h"

namespace themis {

// Carries one reply from any thread to the connection that waits for it. A Responder may keep it
// long after that connection, and the server, are gone.
class Mailbox final : public Responder::Sink {
 public:
  using TimePoint = std::chrono::steady_clock::time_point;

  // `wake` is called, under a lock, when Take() may have something new; never after a reply was
  // taken.
  explicit Mailbox(std::function<void()> wake) : wake_(std::move(wake)) {}

  void Send(Result<Response> reply) override;
  void SendAfter(std::chrono::milliseconds delay, Response reply) override;

  // The reply, or else the one from SendAfter() if it is due by `now`.
  std::optional<Result<Response>> Take(TimePoint now);

 private:
  std::mutex mutex_;
  std::function<void()> wake_;
  std::optional<Result<Response>> reply_;
  std::optional<Response> fallback_;
  TimePoint fallback_due_;
};

}  // namespace themis
