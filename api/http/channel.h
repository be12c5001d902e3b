// One client's bytes, plain or through TLS, with a time limit on every wait.
#pragma once

// Asio 1.81 uses std::exchange without including its header.
#include <utility>
//
#include <boost/asio/awaitable.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/redirect_error.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <chrono>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "api/http/tls_context.h"

namespace themis {

// Naming the executor's type saves type erasure on every operation.
using Executor = boost::asio::io_context::executor_type;
using Socket = boost::asio::basic_stream_socket<boost::asio::ip::tcp, Executor>;
template <typename T>
using Task = boost::asio::awaitable<T, Executor>;
using SteadyClock = std::chrono::steady_clock;
using Deadline = SteadyClock::time_point;

enum class Transfer : uint8_t { kDone, kTimedOut, kClosed };

// Used only on its socket's thread, for one operation at a time. A timer for each wait would cost
// more than a small request does, so the owner calls Expire() a few times a second instead.
class Channel {
 public:
  Channel(Socket socket, const TlsContext& tls);
  ~Channel();

  Executor executor() { return socket_.get_executor(); }
  std::string PeerAddress() const;

  // Does nothing without TLS. If the client does not begin with TLS, the channel turns plain so
  // that it can be told so, and must be served nothing else.
  Task<Transfer> Handshake(Deadline deadline);
  bool lacks_required_tls() const { return lacks_required_tls_; }

  // What has been read and not consumed.
  std::string_view input() const { return {buffer_.data() + begin_, end_ - begin_}; }
  void Consume(size_t count) { begin_ += count; }
  // Adds at least one byte to the input.
  Task<Transfer> Read(Deadline deadline);
  // Gives back the memory that a large request took.
  void ShrinkBuffer();

  // Sends what the socket takes without waiting, and gives the rest.
  std::string_view TryWrite(std::string_view bytes);
  // The time limit starts again whenever the client takes some bytes.
  Task<Transfer> Write(std::string_view bytes, std::chrono::milliseconds stall_timeout);

  // Ends the output, then drops input until the client closes or `deadline`. Closing with input
  // unread would reset the connection, and the client might never see its reply.
  Task<void> Close(Deadline deadline);
  // Closes so that the client sees an error, not an end. Waits under way fail.
  void Reset();

  // Ends the wait under way with kTimedOut if its deadline is before `now`.
  void Expire(Deadline now);
  bool PeerLeft();

 private:
  struct Tls;

  void Begin(Deadline deadline);
  Transfer End(const boost::system::error_code& error);
  boost::asio::mutable_buffer FreeSpace();

  Socket socket_;
  boost::asio::ip::tcp::endpoint peer_;
  std::unique_ptr<Tls> tls_;
  std::vector<char> buffer_;
  size_t begin_ = 0;
  size_t end_ = 0;
  Deadline deadline_ = Deadline::max();
  bool expired_ = false;
  bool lacks_required_tls_ = false;
};

// For co_await: puts an operation's error in `error` and does not throw.
inline auto Into(boost::system::error_code& error) {
  return boost::asio::redirect_error(boost::asio::use_awaitable_t<Executor>(), error);
}

}  // namespace themis
