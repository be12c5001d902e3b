#include "core/database/history/copy_upkeep.h"

#include <deque>
#include <string>
#include <utility>

#include "core/database/history/record_copies.h"
#include "core/record/past_keys.h"

namespace themis {
namespace {

constexpr size_t kCopiesPerVisit = 500;
constexpr size_t kBytesPerCommit = size_t{1} << 20;

// Rewrites the copies of one home that it is given, a few to a commit.
class Rewriter {
 public:
  Rewriter(DatabaseContext& context, const Collection& collection, FamilyId home, int64_t now_ms)
      : context_(context), collection_(collection), home_(home), now_ms_(now_ms) {}

  uint64_t rewritten() const { return rewritten_; }

  // `reminder` is a key that named the copy, and goes even if that has gone already.
  Status Add(std::string_view key, std::string_view reminder = {}) {
    waiting_.emplace_back(key, reminder);
    return waiting_.size() < kCopiesPerVisit ? Status() : Flush();
  }

  Status Flush() {
    while (!waiting_.empty()) {
      // Expiry frees space, but a migration may take more.
      THEMIS_TRY(context_.store.Commit({.frees_space = !waiting_.front().second.empty()},
                                       std::bind_front(&Rewriter::RewriteSome, this)));
    }
    return {};
  }

 private:
  Status RewriteSome(Transaction& transaction) {
    THEMIS_ASSIGN(const CollectionPtr current,
                  context_.catalog.Still(collection_.name, collection_.family));
    // A home goes only once it is empty.
    if (!current->Owns(home_)) waiting_.clear();
    const DocumentTable table(*current, context_.keyring, transaction, now_ms_);
    RecordCopies copies(*current, transaction, table);
    for (; !waiting_.empty() && copies.size_bytes() < kBytesPerCommit; waiting_.pop_front()) {
      const auto& [key, reminder] = waiting_.front();
      if (!reminder.empty()) transaction.Delete(home_, reminder);
      THEMIS_ASSIGN(const bool rewritten, copies.Conform(key, home_));
      if (rewritten) ++rewritten_;
    }
    return {};
  }

  DatabaseContext& context_;
  const Collection& collection_;
  const FamilyId home_;
  const int64_t now_ms_;
  std::deque<std::pair<std::string, std::string>> waiting_;
  uint64_t rewritten_ = 0;
};

}  // namespace

Result<uint64_t> ConformCopies(DatabaseContext& context, const Collection& collection,
                               const std::stop_token& stop) {
  // Until the documents conformed, writers went on making copies that do not. This shows them all.
  THEMIS_TRY(context.store.Commit({}, [](Transaction&) { return Status(); }));
  const Moment moment = context.catalog.Now();
  THEMIS_ASSIGN(const Collection* current, moment.Find(collection.name));
  uint64_t rewritten = 0;
  for (const FamilyId home : current->DocumentFamilies()) {
    Rewriter rewriter(context, collection, home, moment.now_ms);
    for (const KeyKind kind : {KeyKind::kHistory, KeyKind::kChangeValue}) {
      const auto copies = moment.snapshot->NewIterator(
          home, KeyRange::WithPrefix(KeySchema::Begin(kind)), ReadMode::kBulk);
      for (copies->SeekToFirst(); copies->Valid(); copies->Next()) {
        if (stop.stop_requested()) return Error(Code::kCancelled, "it was stopped");
        THEMIS_ASSIGN(const PastName name, PastName::Of(copies->key()));
        THEMIS_ASSIGN(const StoredDocument stored, DecodeRecord(name.subject, copies->value()));
        THEMIS_ASSIGN(const bool conforms,
                      Conforms(stored, *current, context.keyring, moment.now_ms));
        if (!conforms) THEMIS_TRY(rewriter.Add(copies->key()));
      }
      THEMIS_TRY(copies->status());
    }
    THEMIS_TRY(rewriter.Flush());
    rewritten += rewriter.rewritten();
  }
  return rewritten;
}

Status ExpireFieldsOfCopies(DatabaseContext& context, const Collection& collection,
                            const Moment& moment, const QueryBudget& budget) {
  for (const FamilyId home : collection.DocumentFamilies()) {
    Rewriter rewriter(context, collection, home, moment.now_ms);
    const auto reminders =
        moment.snapshot->NewIterator(home, FieldsExpiredBy(KeyKind::kCopyExpiry, moment.now_ms));
    for (reminders->SeekToFirst(); reminders->Valid(); reminders->Next()) {
      THEMIS_TRY(budget.Check());
      const std::string_view reminder = reminders->key();
      THEMIS_TRY(rewriter.Add(KeyReader(reminder.substr(1)).ReadId().value_or(""), reminder));
    }
    THEMIS_TRY(reminders->status());
    THEMIS_TRY(rewriter.Flush());
  }
  return {};
}

}  // namespace themis
