// One client connection: reads a request, has its route answer it, writes the reply, and again.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>

#include "api/http/channel.h"
#include "api/http/inbox.h"
#include "api/http/mailbox.h"
#include "api/http/request_body.h"
#include "api/http/request_parser.h"
#include "api/http/response_head.h"
#include "api/http/server_context.h"
#include "api/http/target.h"
//
#include <boost/asio/steady_timer.hpp>

namespace themis {

// Lives on one network thread. While a pool thread works for it, its coroutine waits and leaves the
// request alone, so the two share no locks.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  // `inbox` and `date`, the current Date header, are the thread's. A `surplus` connection is past
  // the limit, and is only told so.
  Connection(Socket socket, ServerContext& server, std::shared_ptr<const HttpPolicy> policy,
             Inbox& inbox, const std::string& date, bool surplus);

  Task<void> Serve();

  // Call a few times a second: enforces time limits, and notices a client that left or a server
  // that is stopping.
  void Tick(Deadline now);
  // Cuts the client off and asks the handler to stop. Serve() ends once that has.
  void Abort();

 private:
  using Timer = boost::asio::basic_waitable_timer<SteadyClock,
                                                  boost::asio::wait_traits<SteadyClock>, Executor>;

  // Receiving.
  void BeginRequest();
  Status ParseHead();
  Task<Transfer> ReadMoreHead();
  Error Stalled();
  void Admit(const Status& head);
  Task<Status> ReadBodyPiece(std::string& out, Deadline deadline);
  Task<Status> ReadWholeBody();
  Task<void> SkipSmallBody();

  // Calling the route.
  std::optional<Result<Response>> TryInline();
  Task<Result<Response>> Dispatch();
  Task<Result<Response>> CallStreamed();
  Task<Result<Response>> CallAsync();
  Status DecodeBody();
  bool RunsInline() const;

  // Replying.
  Response Settle(Result<Response> reply);
  Framing FramingFor(const Response& response) const;
  Task<void> SendLarge(Response& response);
  Task<void> SendStream(Response& response);
  std::string_view Serialise(const Response& response, const Framing& framing);
  Task<Status> Write(std::string_view bytes);
  void Record(int status);

  // Replies that wait (connection_live.cc).
  class News;
  Task<Response> AwaitReplacement(Response fallback);
  // Leaves a refusal in the admission if the node does not get there in time.
  Task<void> AwaitMinVersion();
  Task<void> SendEvents(Response& response);
  // False if it ended without news.
  Task<bool> AwaitNews(News& news, Deadline deadline);
  // False once the client has left, the server is stopping, or the tokens have changed.
  bool MayGoOn() const;

  // Moving between threads.
  Task<Status> OnPool(ThreadPool& pool, std::function<Status()> work);
  Status OnNetworkThread(const std::function<Task<Status>()>& step);
  Task<void> Sleep();
  void Wake();

  std::chrono::milliseconds stall_timeout() const {
    return std::chrono::milliseconds(policy_->stall_timeout_ms);
  }

  ServerContext& server_;
  std::shared_ptr<const HttpPolicy> policy_;
  Inbox& inbox_;
  const std::string& date_;
  const bool surplus_;
  Channel channel_;
  Timer alarm_;  // never expires: cancelling it wakes Sleep()
  std::stop_source stop_;

  // These keep their memory from one request to the next.
  RequestParser parser_;
  RequestTarget target_;
  Request request_;
  BufferedBody body_;
  std::string output_;

  struct Exchange {
    Admission admission;
    std::optional<Deadline> head_deadline;  // set once a part of the head has come
    Deadline started;
    bool owes_continue = false;
    bool body_decoded = false;
    bool would_block = false;
    bool timed_out = false;
  };
  Exchange exchange_;
  bool keep_alive_ = true;
  bool idle_ = true;
  bool sleeping_ = false;
};

}  // namespace themis
