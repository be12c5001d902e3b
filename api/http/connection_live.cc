// The part of a Connection that serves a LiveReply.
#include <mutex>
#include <utility>

#include "api/http/connection.h"
#include "api/http/live_reply.h"

namespace themis {
namespace {

// Keeps proxies from closing a quiet stream, and shows when a client has gone without a word.
constexpr std::chrono::seconds kHeartbeatPause(15);

Deadline EndOfWait(const LiveReply& live) {
  return live.wait ? SteadyClock::now() + *live.wait : Deadline::max();
}

std::string Framed(std::string_view bytes, const Framing& framing) {
  if (framing.http_1_0 || bytes.empty()) return std::string(bytes);
  return fmt::format("{:x}\r\n{}\r\n", bytes.size(), bytes);
}

}  // namespace

// Passes wake-ups from any thread to the connection, for as long as it exists.
class Connection::News {
 public:
  explicit News(Connection& connection) : state_(std::make_shared<State>()) {
    state_->connection = &connection;
  }
  ~News() {
    const std::lock_guard lock(state_->mutex);
    state_->connection = nullptr;
  }
  News(const News&) = delete;
  News& operator=(const News&) = delete;

  LiveReply::Wake wake() const {
    return [state = state_] {
      const std::lock_guard lock(state->mutex);
      state->woken = true;
      if (state->connection != nullptr) state->connection->Wake();
    };
  }

  bool Take() {
    const std::lock_guard lock(state_->mutex);
    return std::exchange(state_->woken, false);
  }

 private:
  struct State {
    std::mutex mutex;
    Connection* connection = nullptr;
    bool woken = false;
  };

  const std::shared_ptr<State> state_;
};

Task<Response> Connection::AwaitReplacement(Response fallback) {
  const std::shared_ptr<const LiveReply> live = std::exchange(fallback.live, nullptr);
  News news(*this);
  const LiveReply::Wake wake = news.wake();
  const Deadline deadline = EndOfWait(*live);
  for (bool woken = true; woken && MayGoOn();) {
    std::optional<Response> reply;
    const Status status = co_await OnPool(server_.workers, [&]() -> Status {
      THEMIS_ASSIGN(reply, live->replace(wake));
      return {};
    });
    if (!status) co_return ProblemResponse(status.error());
    if (reply) co_return std::move(*reply);
    woken = co_await AwaitNews(news, deadline);
  }
  co_return fallback;
}

Task<void> Connection::AwaitMinVersion() {
  const NodeRole& node = *server_.gate.node();
  const Version version = *std::exchange(exchange_.admission.min_version, std::nullopt);
  News news(*this);
  const LiveReply::Wake wake = news.wake();
  const Deadline deadline = SteadyClock::now() + node.patience();
  for (bool woken = true; woken;) {
    if (node.Shows(version, wake)) co_return;
    woken = co_await AwaitNews(news, deadline);
  }
  exchange_.admission.reply = ProblemResponse(
      Error(Code::kUnavailable, "this node has yet to see version {}; try again, or ask the leader",
            version));
}

Task<void> Connection::SendEvents(Response& response) {
  const LiveReply& live = *response.live;
  Framing framing = FramingFor(response);
  framing.gzipped = false;
  output_.clear();
  AppendResponseHead(response, framing, output_);
  const bool head_only = request_.method == Method::kHead;
  if (!head_only) output_ += Framed(response.body, framing);
  Status sent = co_await Write(output_);
  if (head_only) co_return;

  News news(*this);
  const LiveReply::Wake wake = news.wake();
  Deadline deadline = EndOfWait(live);
  for (bool more = true; more && sent && MayGoOn();) {
    std::optional<std::string> text;
    const Status status = co_await OnPool(server_.workers, [&]() -> Status {
      THEMIS_ASSIGN(text, live.events(wake));
      return {};
    });
    more = text.has_value();
    if (!status)
      text = fmt::format("event: error\ndata: {}\n\n", ProblemResponse(status.error()).body);
    if (!text) break;
    if (text->empty()) {
      const bool woken =
          co_await AwaitNews(news, std::min(deadline, SteadyClock::now() + kHeartbeatPause));
      if (woken) continue;
      more = SteadyClock::now() < deadline;
      text = ":\n\n";
    } else {
      deadline = EndOfWait(live);
    }
    text = Framed(*text, framing);
    sent = co_await Write(*text);
  }
  if (sent && !framing.http_1_0) Ignore(co_await Write("0\r\n\r\n"));
  keep_alive_ = keep_alive_ && !server_.stopping && !stop_.stop_requested();
}

Task<bool> Connection::AwaitNews(News& news, Deadline deadline) {
  while (MayGoOn() && SteadyClock::now() < deadline) {
    if (news.Take()) co_return true;
    co_await Sleep();
  }
  co_return false;
}

bool Connection::MayGoOn() const {
  if (server_.stopping || stop_.stop_requested()) return false;
  std::shared_ptr<const HttpPolicy> latest = policy_;
  server_.policy.Refresh(latest);
  return latest == policy_ || latest->tokens == policy_->tokens;
}

}  // namespace themis
