// Replies that wait for something to happen. They hold no thread while they wait.
#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "api/http/response.h"

namespace themis {

inline constexpr std::string_view kEventStreamType = "text/event-stream";

// Has exactly one of the two functions. It is called on a worker thread, once at the start and then
// after each call of `wake`, while the Request is still valid.
struct LiveReply {
  // Safe on any thread and at any time, and never blocks.
  using Wake = std::function<void()>;

  // A long poll. What it gives takes the place of the response, which is sent if `wait` runs out or
  // the server stops.
  std::function<Result<std::optional<Response>>(const Wake&)> replace;
  // Server-sent events, which follow the response's body. It is called again as soon as they are
  // sent. Empty text waits, and nothing ends the stream. So does an error, as an event "error".
  std::function<Result<std::optional<std::string>>(const Wake&)> events;
  // The longest that it waits without news.
  std::optional<std::chrono::milliseconds> wait;
};

}  // namespace themis
