#include "core/database/writer.h"

#include <random>
#include <utility>

#include "core/database/write_batch.h"

namespace themis {
namespace {

constexpr size_t kMaxWaitingForCreation = 10'000;

}  // namespace

struct Writer::Pending {
  WriteBatch batch;
  WriteDone done;
};

Writer::Writer(DatabaseContext& context, Provisioner& provisioner)
    : context_(context),
      provisioner_(provisioner),
      id_suffix_(std::random_device()()),
      creator_("create", 1, kMaxWaitingForCreation) {}

void Writer::WaitUntilIdle() {
  std::unique_lock lock(mutex_);
  idle_.wait(lock, [&] { return under_way_ == 0; });
}

void Writer::Write(WriteRequest request, WriteDone done) {
  if (Status status = AssignIds(request); !status) {
    done(std::move(status.error()));
    return;
  }
  auto pending =
      std::make_shared<Pending>(Pending{WriteBatch(context_, std::move(request)), std::move(done)});
  {
    const std::lock_guard lock(mutex_);
    ++under_way_;
  }
  WriteBatch& batch = pending->batch;
  context_.store.Submit(
      batch.commit_options(),
      [&batch](Transaction& transaction) { return batch.Apply(transaction, {}); },
      [this, pending = std::move(pending)](Result<Version> outcome) {
        if (!outcome && outcome.error().code() == Code::kWouldBlock) {
          ProvideAndRetry(pending);
        } else {
          End(*pending, std::move(outcome));
        }
      });
}

Status Writer::AssignIds(WriteRequest& request) {
  THEMIS_TRY(CheckBatchSize(request.operations.size(), context_.options));
  for (Operation& operation : request.operations) {
    operation.id_is_generated = operation.id.empty();
    if (operation.id_is_generated) operation.id = NewId();
  }
  return {};
}

std::string Writer::NewId() {
  const int64_t now_ms = context_.clock.UnixMs();
  Version last = last_id_;
  while (!last_id_.compare_exchange_weak(last, NextVersion(last, now_ms))) {
  }
  return fmt::format("{:016x}{:08x}", NextVersion(last, now_ms), id_suffix_);
}

void Writer::ProvideAndRetry(const std::shared_ptr<Pending>& pending) {
  const bool queued = creator_.Submit([this, pending] {
    WriteBatch& batch = pending->batch;
    const auto apply = [&](Transaction& transaction, const Collections& fresh) {
      return batch.Apply(transaction, fresh);
    };
    // Each attempt finds one more policy that lacks a family, and their number is limited.
    Result<Version> outcome;
    do {
      outcome = provisioner_.Commit(batch.provisions(), batch.commit_options(), apply);
    } while (!outcome && outcome.error().code() == Code::kWouldBlock);
    End(*pending, outcome ? outcome : batch.Blame(outcome.error()));
  });
  if (queued) return;
  End(*pending, Error(Code::kOverloaded, "too many writes wait for new collections; try again"));
}

void Writer::End(Pending& pending, Result<Version> outcome) {
  if (outcome) {
    pending.done(pending.batch.TakeResult(*outcome));
  } else {
    pending.done(std::move(outcome.error()));
  }
  const std::lock_guard lock(mutex_);
  if (--under_way_ == 0) idle_.notify_all();
}

}  // namespace themis
