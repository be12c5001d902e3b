#include "api/http/http_server.h"

#include <charconv>
#include <list>
#include <thread>
#include <vector>

#include "api/http/connection.h"
#include "core/base/clock.h"
#include "core/base/log.h"
//
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/detached.hpp>
#include <boost/asio/post.hpp>

namespace themis {
namespace {

namespace asio = boost::asio;
using asio::ip::tcp;
using ErrorCode = boost::system::error_code;

constexpr std::chrono::milliseconds kTickInterval(100);
// Past the limit, this many connections get a 503. Any more are closed unanswered.
constexpr size_t kMaxSurplusConnections = 256;

constexpr size_t kMinWorkers = 16;
constexpr size_t kWorkersPerThread = 4;
constexpr size_t kMaxWaitingRequests = 4096;
constexpr size_t kMaxStreams = 32;

// One network thread and its connections.
class EventLoop {
 public:
  EventLoop(ServerContext& server, size_t number) : server_(server) {
    Tick();
    thread_ = std::jthread([this, number] {
      NameThisThread(fmt::format("http-{}", number));
      context_.run();
    });
  }
  ~EventLoop() {
    if (thread_.joinable()) Join();
    inbox_->Close();
  }

  Executor executor() { return context_.get_executor(); }

  // These three are called from other threads. The socket must use executor().
  void Adopt(Socket socket, bool surplus) {
    asio::post(context_, [this, socket = std::move(socket), surplus]() mutable {
      Serve(std::move(socket), surplus);
    });
  }
  // The thread ends with its last connection. Those left at `deadline` are aborted.
  void Drain(Deadline deadline) {
    asio::post(context_, [this, deadline] { drain_deadline_ = deadline; });
  }
  void Join() { thread_.join(); }

 private:
  void Serve(Socket socket, bool surplus) {
    server_.policy.Refresh(policy_);
    connections_.push_front(
        std::make_shared<Connection>(std::move(socket), server_, policy_, *inbox_, date_, surplus));
    asio::co_spawn(executor(), connections_.front()->Serve(),
                   [this, place = connections_.begin()](const std::exception_ptr& error) {
                     if (error) LogError("a connection ended with an internal error");
                     connections_.erase(place);
                     --server_.connections;
                   });
  }

  void Tick() {
    // In place, because replies under way hold views of it.
    const std::string date = HttpDate(SystemClock().UnixMs());
    date_.assign(date.data(), date.size());
    const Deadline now = SteadyClock::now();
    for (const auto& connection : connections_) {
      connection->Tick(now);
      if (drain_deadline_ && *drain_deadline_ <= now) connection->Abort();
    }
    if (drain_deadline_ && connections_.empty()) return;
    ticker_.expires_after(server_.stopping ? kTickInterval / 10 : kTickInterval);
    ticker_.async_wait([this](const ErrorCode& /*error*/) { Tick(); });
  }

  ServerContext& server_;
  asio::io_context context_{1};
  asio::steady_timer ticker_{context_};
  const std::shared_ptr<Inbox> inbox_ =
      std::make_shared<Inbox>([this](Inbox::Job job) { asio::post(context_, std::move(job)); });
  std::shared_ptr<const HttpPolicy> policy_;
  std::string date_;
  std::list<std::shared_ptr<Connection>> connections_;
  std::optional<Deadline> drain_deadline_;
  std::jthread thread_;
};

class AsioServer final : public HttpServer {
 public:
  ~AsioServer() override {
    End({}, /*keep_port=*/false);
    server_.reset();  // its pools post to the loops, so they end first
  }

  Status Resolve(std::string_view address);

  std::string address() const override {
    const std::string host = endpoint_.address().to_string();
    return fmt::format("{}:{}", endpoint_.address().is_v6() ? "[" + host + "]" : host,
                       endpoint_.port());
  }
  bool is_loopback() const override { return endpoint_.address().is_loopback(); }

  Status Bind() override;
  Status Start(const RouteTable& routes, HttpPolicy policy, size_t threads,
               const NodeRole* node) override;
  void SetPolicy(HttpPolicy policy) override { server_->policy.Set(std::move(policy)); }
  void CollectMetrics(MetricsWriter& out) const override;
  void Stop(std::chrono::milliseconds grace) override { End(grace, /*keep_port=*/false); }
  void Pause(std::chrono::milliseconds grace) override { End(grace, /*keep_port=*/true); }

 private:
  void End(std::chrono::milliseconds grace, bool keep_port);
  Task<void> Accept();

  std::string host_;
  tcp::endpoint endpoint_;
  std::unique_ptr<ServerContext> server_;
  std::list<EventLoop> loops_;

  asio::io_context accepting_{1};
  tcp::acceptor acceptor_{accepting_};
  bool accepts_ = false;  // for the accepting thread while that runs
  std::jthread accepting_thread_;
};

Status AsioServer::Resolve(std::string_view address) {
  const size_t colon = address.rfind(':');
  const char* last = address.data() + address.size();
  uint16_t port = 0;
  const auto [end, failure] = std::from_chars(address.data() + (colon + 1), last, port);
  if (colon == std::string_view::npos || colon == 0 || failure != std::errc() || end != last) {
    return Error(Code::kInvalidRequest,
                 "cannot listen on '{}': give HOST:PORT, such as 127.0.0.1:8765", address);
  }
  host_ = address.substr(0, colon);
  if (host_.starts_with('[') && host_.ends_with(']')) host_ = host_.substr(1, host_.size() - 2);

  ErrorCode error;
  const auto found =
      tcp::resolver(accepting_)
          .resolve(host_, std::to_string(port), tcp::resolver::numeric_service, error);
  if (error) {
    return Error(Code::kInvalidRequest, "cannot listen on '{}': {}", address, error.message());
  }
  endpoint_ = *found.begin();
  // Clients of "localhost" try both families, and those of 127.0.0.1 only one.
  for (const auto& entry : found) {
    if (entry.endpoint().address().is_v4() && endpoint_.address().is_v6()) endpoint_ = entry;
  }
  return {};
}

Status AsioServer::Bind() {
  ErrorCode error;
  acceptor_.open(endpoint_.protocol(), error);
  if (!error) acceptor_.set_option(tcp::acceptor::reuse_address(true), error);
  if (!error) acceptor_.bind(endpoint_, error);
  if (!error) endpoint_ = acceptor_.local_endpoint(error);
  if (!error) return {};
  return Error(Code::kUnavailable, "cannot listen on {}: {}; choose another address with --listen",
               address(), error.message());
}

Status AsioServer::Start(const RouteTable& routes, HttpPolicy policy, size_t threads,
                         const NodeRole* node) {
  ErrorCode error;
  acceptor_.listen(tcp::acceptor::max_listen_connections, error);
  if (error) {
    return Error(Code::kUnavailable, "cannot listen on {}: {}", address(), error.message());
  }
  server_.reset();
  loops_.clear();
  server_.reset(new ServerContext{
      .gate = Gate(routes, host_, node),
      .metrics = RequestMetrics(routes),
      .workers = ThreadPool("request", std::max(kMinWorkers, kWorkersPerThread * threads),
                            kMaxWaitingRequests),
      .streamers = ThreadPool("stream", kMaxStreams, kMaxStreams)});
  SetPolicy(std::move(policy));
  for (size_t number = 0; number < threads; ++number) loops_.emplace_back(*server_, number);

  accepts_ = true;
  accepting_.restart();
  asio::co_spawn(accepting_.get_executor(), Accept(), asio::detached);
  accepting_thread_ = std::jthread([this] {
    NameThisThread("http-accept");
    accepting_.run();
  });
  return {};
}

Task<void> AsioServer::Accept() {
  std::shared_ptr<const HttpPolicy> policy;
  bool failing = false;
  for (auto loop = loops_.begin(); accepts_;) {
    ErrorCode error;
    Socket socket(loop->executor());
    co_await acceptor_.async_accept(socket, Into(error));
    if (error && accepts_) {
      // Out of descriptors, most likely. Trying again at once would spin.
      if (!failing) LogWarning("cannot accept connections: {}", error.message());
      std::this_thread::sleep_for(kTickInterval);
    }
    failing = error.failed();
    server_->policy.Refresh(policy);
    const size_t open = server_->connections;
    if (failing || open >= policy->max_connections + kMaxSurplusConnections) continue;
    ++server_->connections;
    loop->Adopt(std::move(socket), open >= policy->max_connections);
    if (++loop == loops_.end()) loop = loops_.begin();
  }
}

void AsioServer::CollectMetrics(MetricsWriter& out) const {
  server_->metrics.Collect(out);
  out.Gauge("http_connections", "Open client connections",
            static_cast<double>(server_->connections));
  out.Gauge("http_buffered_body_bytes", "Large request bodies held in memory",
            static_cast<double>(server_->buffered_bytes));
}

void AsioServer::End(std::chrono::milliseconds grace, bool keep_port) {
  if (!accepting_thread_.joinable()) return;
  asio::post(accepting_, [this, keep_port] {
    accepts_ = false;
    keep_port ? acceptor_.cancel() : acceptor_.close();
  });
  accepting_thread_.join();
  server_->stopping = true;
  for (EventLoop& loop : loops_) loop.Drain(SteadyClock::now() + grace);
  for (EventLoop& loop : loops_) loop.Join();
}

}  // namespace

Result<std::unique_ptr<HttpServer>> HttpServer::Create(std::string_view address) {
  auto server = std::make_unique<AsioServer>();
  THEMIS_TRY(server->Resolve(address));
  return std::unique_ptr<HttpServer>(std::move(server));
}

}  // namespace themis
