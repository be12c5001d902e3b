#include "api/http/channel.h"

#include <poll.h>

#include <algorithm>
#include <boost/asio/ssl/stream.hpp>
#include <cstring>

namespace themis {
namespace {

namespace asio = boost::asio;
using ErrorCode = boost::system::error_code;

constexpr char kTlsHandshakeRecord = 0x16;
constexpr size_t kSmallBufferBytes = 4 << 10;
// Room for the longest head, and enough that a large body takes few system calls.
constexpr size_t kLargeBufferBytes = 128 << 10;
// A client that has been told to go and sends nothing for this long has no more to send.
constexpr std::chrono::seconds kQuietTime(1);

}  // namespace

struct Channel::Tls {
  Tls(Socket& socket, const TlsContext& context) : stream(socket, SSL_new(context.get())) {}

  asio::ssl::stream<Socket&> stream;
};

Channel::Channel(Socket socket, const TlsContext& tls)
    : socket_(std::move(socket)), buffer_(kSmallBufferBytes) {
  ErrorCode ignored;  // a socket that is already broken fails its first read
  peer_ = socket_.remote_endpoint(ignored);
  socket_.set_option(asio::ip::tcp::no_delay(true), ignored);
  socket_.non_blocking(true, ignored);
  if (tls) tls_ = std::make_unique<Tls>(socket_, tls);
}

Channel::~Channel() = default;

std::string Channel::PeerAddress() const { return peer_.address().to_string(); }

void Channel::Begin(Deadline deadline) {
  deadline_ = deadline;
  expired_ = false;
}

Transfer Channel::End(const ErrorCode& error) {
  deadline_ = Deadline::max();
  if (!error) return Transfer::kDone;
  return expired_ ? Transfer::kTimedOut : Transfer::kClosed;
}

// It cancels again at each call, because a TLS operation is several waits with gaps between them.
void Channel::Expire(Deadline now) {
  if (deadline_ >= now) return;
  expired_ = true;
  ErrorCode ignored;
  socket_.cancel(ignored);
}

Task<Transfer> Channel::Handshake(Deadline deadline) {
  if (!tls_) co_return Transfer::kDone;
  ErrorCode error;
  Begin(deadline);
  co_await socket_.async_receive(asio::buffer(buffer_, 1), Socket::message_peek, Into(error));
  lacks_required_tls_ = buffer_.front() != kTlsHandshakeRecord;
  if (lacks_required_tls_) {
    tls_.reset();
  } else {
    co_await tls_->stream.async_handshake(asio::ssl::stream_base::server, Into(error));
  }
  co_return End(error);
}

asio::mutable_buffer Channel::FreeSpace() {
  const bool was_full = end_ == buffer_.size();
  std::memmove(buffer_.data(), buffer_.data() + begin_, end_ - begin_);
  end_ -= std::exchange(begin_, 0);
  if (was_full) buffer_.resize(kLargeBufferBytes);
  return {buffer_.data() + end_, buffer_.size() - end_};
}

void Channel::ShrinkBuffer() {
  if (buffer_.size() == kSmallBufferBytes || begin_ != end_) return;
  buffer_ = std::vector<char>(kSmallBufferBytes);
  begin_ = end_ = 0;
}

Task<Transfer> Channel::Read(Deadline deadline) {
  ErrorCode error;
  const asio::mutable_buffer space = FreeSpace();
  Begin(deadline);
  if (tls_) {
    end_ += co_await tls_->stream.async_read_some(space, Into(error));
  } else {
    end_ += co_await socket_.async_read_some(space, Into(error));
  }
  co_return End(error);
}

std::string_view Channel::TryWrite(std::string_view bytes) {
  ErrorCode ignored;  // Write() meets the same error
  return tls_ ? bytes : bytes.substr(socket_.write_some(asio::buffer(bytes), ignored));
}

Task<Transfer> Channel::Write(std::string_view bytes, std::chrono::milliseconds stall_timeout) {
  ErrorCode error;
  while (!bytes.empty() && !error) {
    Begin(SteadyClock::now() + stall_timeout);
    size_t sent = 0;
    if (tls_) {
      sent = co_await tls_->stream.async_write_some(asio::buffer(bytes), Into(error));
    } else {
      sent = co_await socket_.async_write_some(asio::buffer(bytes), Into(error));
    }
    bytes.remove_prefix(sent);
  }
  co_return End(error);
}

Task<void> Channel::Close(Deadline deadline) {
  ErrorCode error;
  if (tls_) {
    // Sends close_notify without waiting for the client's.
    SSL_set_shutdown(tls_->stream.native_handle(), SSL_RECEIVED_SHUTDOWN);
    Begin(SteadyClock::now() + kQuietTime);
    co_await tls_->stream.async_shutdown(Into(error));
    End(error);
    tls_.reset();
  }
  socket_.shutdown(Socket::shutdown_send, error);
  while (SteadyClock::now() < deadline) {
    Consume(input().size());
    const Transfer read = co_await Read(std::min(deadline, SteadyClock::now() + kQuietTime));
    if (read != Transfer::kDone) break;
  }
  socket_.close(error);
}

void Channel::Reset() {
  ErrorCode ignored;
  socket_.set_option(Socket::linger(true, 0), ignored);
  socket_.close(ignored);
}

bool Channel::PeerLeft() {
  pollfd state = {.fd = socket_.native_handle(), .events = POLLRDHUP};
  return !socket_.is_open() || poll(&state, 1, 0) > 0;
}

}  // namespace themis
