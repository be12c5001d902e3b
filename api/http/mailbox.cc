#include "api/http/mailbox.h"

namespace themis {

void Mailbox::Send(Result<Response> reply) {
  const std::lock_guard lock(mutex_);
  if (!wake_ || reply_) return;
  reply_.emplace(std::move(reply));
  wake_();
}

void Mailbox::SendAfter(std::chrono::milliseconds delay, Response reply) {
  const std::lock_guard lock(mutex_);
  if (!wake_) return;
  fallback_ = std::move(reply);
  fallback_due_ = std::chrono::steady_clock::now() + delay;
  wake_();
}

std::optional<Result<Response>> Mailbox::Take(TimePoint now) {
  const std::lock_guard lock(mutex_);
  if (!reply_ && fallback_ && fallback_due_ <= now) reply_.emplace(std::move(*fallback_));
  if (reply_) wake_ = nullptr;
  return std::move(reply_);
}

}  // namespace themis
