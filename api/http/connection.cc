#include "api/http/connection.h"

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/post.hpp>
#include <cstdio>
#include <future>

#include "api/http/live_reply.h"
#include "api/http/streamed_reply.h"
#include "core/base/clock.h"
#include "core/base/enum_names.h"
#include "core/base/log.h"

namespace themis {
namespace {

namespace asio = boost::asio;
using std::chrono::milliseconds;

// A network thread parses, copies and compresses at most this much for one request.
constexpr size_t kInlineBytes = 32 << 10;
constexpr size_t kMinGzipBytes = 1024;
// How long a refused client may go on sending before it is cut off.
constexpr std::chrono::seconds kLingerTime(10);

// Libraries and allocation may throw. That fails one request, not the server.
template <typename Call>
auto Guarded(const Call& call) -> decltype(call()) {
  try {
    return call();
  } catch (const std::exception& error) {
    return Error(Code::kIoError, "internal error: {}", error.what());
  }
}

bool WouldBlock(const auto& result) {
  return !result && result.error().code() == Code::kWouldBlock;
}

void Gzip(std::string& body) {
  const std::string plain = std::exchange(body, {});
  Deflater().Deflate(plain, true, body);
}

bool IsAdminChange(const Route& route) {
  return route.role == Role::kAdmin && route.method != Method::kGet;
}

}  // namespace

Connection::Connection(Socket socket, ServerContext& server,
                       std::shared_ptr<const HttpPolicy> policy, Inbox& inbox,
                       const std::string& date, bool surplus)
    : server_(server),
      policy_(std::move(policy)),
      inbox_(inbox),
      date_(date),
      surplus_(surplus),
      channel_(std::move(socket), policy_->tls),
      alarm_(channel_.executor(), Deadline::max()),
      body_(server.buffered_bytes) {
  request_.stop = stop_.get_token();
}

// A small request that its route answers inline suspends only once, to read.
Task<void> Connection::Serve() {
  const Transfer handshake = co_await channel_.Handshake(SteadyClock::now() + stall_timeout());
  if (handshake != Transfer::kDone) co_return;
  while (keep_alive_) {
    // Pipelined requests need no read, so other connections would never get their turn.
    if (!channel_.input().empty())
      co_await asio::post(channel_.executor(), asio::use_awaitable_t<Executor>());
    BeginRequest();
    Status head = ParseHead();
    while (head && !parser_.head_done()) {
      const Transfer read = co_await ReadMoreHead();
      if (read == Transfer::kClosed || (read == Transfer::kTimedOut && idle_)) co_return;
      head = read == Transfer::kDone ? ParseHead() : Stalled();
    }
    Admit(head);

    std::optional<Result<Response>> reply = TryInline();
    if (!reply) reply = co_await Dispatch();
    if (*reply && (*reply)->live && (*reply)->live->replace) {
      reply = co_await AwaitReplacement(std::move(**reply));
    }
    Response response = Settle(std::move(*reply));
    if (response.live) {
      co_await SendEvents(response);
    } else if (response.stream) {
      co_await SendStream(response);
    } else if (response.body.size() > kInlineBytes) {
      co_await SendLarge(response);
    } else {
      const Framing framing = FramingFor(response);
      if (framing.gzipped) Gzip(response.body);
      const std::string_view unsent = channel_.TryWrite(Serialise(response, framing));
      if (!unsent.empty()) Ignore(co_await Write(unsent));
    }
  }
  body_.Clear();
  const bool all_read = parser_.done() && channel_.input().empty();
  co_await channel_.Close(all_read ? Deadline::min() : SteadyClock::now() + kLingerTime);
}

void Connection::Tick(Deadline now) {
  channel_.Expire(idle_ && server_.stopping ? Deadline::max() : now);
  if (!sleeping_) return;
  // While a body is unread, the end of input says nothing: reading the rest will tell.
  if (parser_.done() && channel_.PeerLeft()) stop_.request_stop();
  alarm_.cancel();
}

void Connection::Abort() {
  keep_alive_ = false;
  stop_.request_stop();
  channel_.Reset();
}

void Connection::BeginRequest() {
  parser_.Reset();
  body_.Clear();
  channel_.ShrinkBuffer();
  exchange_ = {};
  request_.method = Method::kOther;
  request_.target = request_.body = {};
  request_.segments.clear();
  request_.parameters.clear();
  request_.headers.clear();
  request_.body_reader = nullptr;
  request_.access = nullptr;
  request_.may_block = false;
  idle_ = true;
}

Status Connection::ParseHead() {
  if (idle_) {
    // Some clients end a body with a line break that they do not count.
    channel_.Consume(std::min(channel_.input().find_first_not_of("\r\n"), channel_.input().size()));
    idle_ = channel_.input().empty();
  }
  THEMIS_ASSIGN(const size_t taken, parser_.ParseHead(channel_.input(), request_));
  channel_.Consume(taken);
  return {};
}

// The whole head has one deadline, so trickling it does not hold the connection.
Task<Transfer> Connection::ReadMoreHead() {
  const Deadline now = SteadyClock::now();
  if (idle_) return channel_.Read(now + milliseconds(surplus_ ? 1000 : policy_->idle_timeout_ms));
  if (!exchange_.head_deadline) exchange_.head_deadline = now + stall_timeout();
  return channel_.Read(*exchange_.head_deadline);
}

Error Connection::Stalled() {
  exchange_.timed_out = true;
  return Error(Code::kInvalidRequest,
               "the request did not arrive within {} s (limits.stalled_request_seconds)",
               static_cast<double>(policy_->stall_timeout_ms) / 1000);
}

void Connection::Admit(const Status& head) {
  exchange_.started = SteadyClock::now();
  server_.policy.Refresh(policy_);
  std::optional<Response>& refusal = exchange_.admission.reply;
  keep_alive_ = keep_alive_ && head && !surplus_ && parser_.keep_alive();
  if (!head) {
    const bool too_large = head.error().code() == Code::kTooLarge;
    refusal = ProblemResponse(head.error(), exchange_.timed_out ? 408 : too_large ? 431 : 400);
  } else if (channel_.lacks_required_tls()) {
    keep_alive_ = false;
    refusal = ProblemResponse(Error(Code::kInvalidRequest, "this port speaks TLS; use https://"));
  } else if (surplus_) {
    refusal = ProblemResponse(
        Error(Code::kOverloaded,
              "the server has its limit of {} connections (limits.connections); try again shortly",
              policy_->max_connections));
  } else {
    exchange_.admission = server_.gate.Admit(*policy_, target_, request_);
    exchange_.owes_continue =
        !parser_.done() && !parser_.is_http_1_0() &&
        EqualsIgnoringCase(request_.Header("Expect").value_or(""), "100-continue");
  }
}

// Appends at least one byte, unless the body has ended.
Task<Status> Connection::ReadBodyPiece(std::string& out, Deadline deadline) {
  if (std::exchange(exchange_.owes_continue, false)) {
    Status sent = co_await Write("HTTP/1.1 100 Continue\r\n\r\n");
    if (!sent) co_return sent;
  }
  const size_t before = out.size();
  while (!parser_.done()) {
    const Result<size_t> taken = parser_.ParseBody(channel_.input(), out);
    if (!taken) co_return taken.error();
    channel_.Consume(*taken);
    if (out.size() > before || parser_.done()) break;
    const Transfer read = co_await channel_.Read(deadline);
    if (read == Transfer::kTimedOut) co_return Stalled();
    if (read == Transfer::kClosed) {
      co_return Error(Code::kInvalidRequest, "the connection closed before the body was complete");
    }
  }
  co_return Status();
}

Task<Status> Connection::ReadWholeBody() {
  Status status = body_.Expect(parser_.content_length().value_or(0), *policy_);
  while (status && !parser_.done()) {
    // Each byte earns a millisecond, so a trickle cannot hold memory for ever.
    const Deadline earned = exchange_.started + milliseconds(body_.bytes().size());
    const Deadline deadline = std::min(SteadyClock::now(), earned) + stall_timeout();
    status = co_await ReadBodyPiece(body_.bytes(), deadline);
    if (status) status = body_.Account(*policy_);
  }
  co_return status;
}

// Lets the connection outlive a refusal.
Task<void> Connection::SkipSmallBody() {
  if (!keep_alive_ || exchange_.owes_continue) co_return;
  if (parser_.content_length().value_or(kInlineBytes) >= kInlineBytes) co_return;
  const Deadline deadline = SteadyClock::now() + milliseconds(200);
  for (Status status; status && !parser_.done();) {
    status = co_await ReadBodyPiece(body_.bytes(), deadline);
  }
}

bool Connection::RunsInline() const {
  return exchange_.admission.route->run == Run::kInline && !exchange_.would_block &&
         !exchange_.admission.gzipped_body && body_.size() <= kInlineBytes;
}

Status Connection::DecodeBody() {
  if (std::exchange(exchange_.body_decoded, true)) return {};
  const Admission& admission = exchange_.admission;
  THEMIS_ASSIGN(request_.body,
                body_.Decode(admission.route->body, admission.gzipped_body, *policy_));
  return {};
}

std::optional<Result<Response>> Connection::TryInline() {
  const Route* route = exchange_.admission.route;
  if (exchange_.admission.reply || exchange_.admission.min_version || !parser_.done() ||
      !route->handler || route->body == Body::kStreamed || !RunsInline()) {
    return std::nullopt;
  }
  Result<Response> reply = Guarded([&]() -> Result<Response> {
    THEMIS_TRY(DecodeBody());
    return route->handler(request_);
  });
  exchange_.would_block = WouldBlock(reply);
  if (exchange_.would_block) return std::nullopt;
  return reply;
}

Task<Result<Response>> Connection::Dispatch() {
  if (!exchange_.admission.reply && exchange_.admission.min_version) co_await AwaitMinVersion();
  if (exchange_.admission.reply) {
    co_await SkipSmallBody();
    co_return *exchange_.admission.reply;
  }
  const Route& route = *exchange_.admission.route;
  if (route.body == Body::kStreamed) co_return co_await CallStreamed();

  Status status = co_await ReadWholeBody();
  if (!status) co_return status.error();
  if (route.async_handler) co_return co_await CallAsync();
  if (std::optional<Result<Response>> reply = TryInline()) co_return std::move(*reply);

  Response response;
  status = co_await OnPool(server_.workers, [&]() -> Status {
    THEMIS_TRY(DecodeBody());
    THEMIS_ASSIGN(response, route.handler(request_));
    return {};
  });
  if (!status) co_return status.error();
  co_return response;
}

Task<Result<Response>> Connection::CallStreamed() {
  Response response;
  const Status status = co_await OnPool(server_.streamers, [&]() -> Status {
    StreamedBody body(
        [&](std::string& out) {
          return OnNetworkThread(
              [&] { return ReadBodyPiece(out, SteadyClock::now() + stall_timeout()); });
        },
        exchange_.admission.gzipped_body);
    request_.body_reader = &body;
    THEMIS_ASSIGN(response, exchange_.admission.route->handler(request_));
    return {};
  });
  request_.body_reader = nullptr;
  if (!status) co_return status.error();
  co_return response;
}

Task<Result<Response>> Connection::CallAsync() {
  const auto mailbox = std::make_shared<Mailbox>([this] { Wake(); });
  const auto call = [&]() -> Status {
    THEMIS_TRY(DecodeBody());
    return exchange_.admission.route->async_handler(request_, Responder(mailbox));
  };
  Status status;
  const bool runs_inline = RunsInline();
  if (runs_inline) status = Guarded(call);
  if (!runs_inline || WouldBlock(status)) status = co_await OnPool(server_.workers, call);
  if (!status) mailbox->Send(status.error());

  while (true) {
    const bool hurry = server_.stopping || stop_.stop_requested();
    std::optional<Result<Response>> reply =
        mailbox->Take(hurry ? Deadline::max() : SteadyClock::now());
    if (reply) co_return std::move(*reply);
    co_await Sleep();
  }
}

Response Connection::Settle(Result<Response> reply) {
  Response response = reply                 ? std::move(*reply)
                      : exchange_.timed_out ? ProblemResponse(reply.error(), 408)
                                            : server_.gate.Refusal(reply.error(), request_);
  if (response.status == 500) LogError("{}", response.body);
  AddCorsHeaders(*policy_, request_, response);
  keep_alive_ = keep_alive_ && parser_.done() && !server_.stopping && !stop_.stop_requested() &&
                !((response.stream || response.live) && parser_.is_http_1_0());
  if (!response.stream) Record(response.status);
  return response;
}

Framing Connection::FramingFor(const Response& response) const {
  return {.keep_alive = keep_alive_,
          .http_1_0 = parser_.is_http_1_0(),
          .gzipped = !response.stream_bytes &&
                     (response.stream || response.body.size() >= kMinGzipBytes) &&
                     AcceptsGzip(request_.Header("Accept-Encoding").value_or("")),
          .date = date_};
}

std::string_view Connection::Serialise(const Response& response, const Framing& framing) {
  output_.clear();
  AppendResponseHead(response, framing, output_);
  if (request_.method != Method::kHead && StatusHasBody(response.status)) {
    output_.append(response.body);
  }
  return output_;
}

Task<void> Connection::SendLarge(Response& response) {
  Framing framing = FramingFor(response);
  if (framing.gzipped) {
    std::string zipped;
    const Status status = co_await OnPool(server_.workers, [&] {
      Deflater().Deflate(response.body, true, zipped);
      return Status();
    });
    framing.gzipped = status.has_value();
    if (status) response.body = std::move(zipped);
  }
  output_.clear();
  AppendResponseHead(response, framing, output_);
  const Status sent = co_await Write(output_);
  if (sent && request_.method != Method::kHead) Ignore(co_await Write(response.body));
}

Task<void> Connection::SendStream(Response& response) {
  StreamedReply writer(response, FramingFor(response), [this](std::string_view bytes) {
    return OnNetworkThread([&] { return Write(bytes); });
  });
  Status status;
  if (request_.method == Method::kHead) {
    status = co_await Write(Serialise(response, FramingFor(response)));
  } else {
    status = co_await OnPool(server_.streamers, [&]() -> Status {
      // What the stream holds, such as a snapshot, is released here and not on a network thread.
      THEMIS_TRY(std::exchange(response.stream, nullptr)(writer));
      return writer.Finish();
    });
  }
  if (status) {
    Record(response.status);
  } else if (!writer.started()) {
    const Response problem = Settle(status.error());
    Framing framing = FramingFor(problem);
    framing.gzipped = false;
    Ignore(co_await Write(Serialise(problem, framing)));
  } else {
    if (status.error().code() != Code::kCancelled) {
      LogError("a streamed reply was broken off: {}", status.error().ToString());
    }
    Record(ProblemResponse(status.error()).status);
    Abort();
  }
}

Task<Status> Connection::Write(std::string_view bytes) {
  const Transfer sent = co_await channel_.Write(bytes, stall_timeout());
  if (sent == Transfer::kDone) co_return Status();
  Abort();
  co_return Error(Code::kCancelled, "the client left or stopped reading");
}

void Connection::Record(int status) {
  const Route* route = exchange_.admission.route;
  const std::chrono::duration<double> taken = SteadyClock::now() - exchange_.started;
  server_.metrics.Record(route, status, taken.count());
  // Audit lines bypass the log's level, which must not be able to hide them.
  if (route != nullptr && !exchange_.admission.reply && IsAdminChange(*route)) {
    const std::string line = fmt::format(
        "{} audit token={} peer={} status={} {} {}\n", FormatTime(SystemClock().UnixMs()),
        EscapeControls(request_.access->name), channel_.PeerAddress(), status,
        MethodName(request_.method), EscapeControls(request_.target));
    std::fputs(line.c_str(), stderr);
  }
}

Task<Status> Connection::OnPool(ThreadPool& pool, std::function<Status()> work) {
  Status status;
  bool done = false;
  request_.may_block = true;
  const bool queued = pool.Submit([&, executor = channel_.executor()] {
    status = Guarded(work);
    asio::post(executor, [&] {
      done = true;
      alarm_.cancel();
    });
  });
  if (!queued) {
    co_return Error(Code::kOverloaded, "too many requests are waiting; try again shortly");
  }
  while (!done) co_await Sleep();
  co_return status;
}

// Called from a pool thread, which waits.
Status Connection::OnNetworkThread(const std::function<Task<Status>()>& step) {
  std::promise<Status> promise;
  std::future<Status> outcome = promise.get_future();
  asio::co_spawn(alarm_.get_executor(), step,
                 [promise = std::move(promise)](std::exception_ptr error, Status status) mutable {
                   error ? promise.set_exception(error) : promise.set_value(std::move(status));
                 });
  return outcome.get();
}

Task<void> Connection::Sleep() {
  boost::system::error_code cancelled;
  sleeping_ = true;
  co_await alarm_.async_wait(Into(cancelled));
  sleeping_ = false;
}

// Called from any thread.
void Connection::Wake() {
  inbox_.Add([self = shared_from_this()] { self->alarm_.cancel(); });
}

}  // namespace themis
