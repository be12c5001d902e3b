#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "core/base/result.h"
#include "core/base/version.h"
#include "core/store/family.h"

namespace themis {

// One atomic commit while it is put together on the committer's thread. Transactions run one after
// another, so whatever one has read still holds when it commits. Reads see every earlier
// transaction and this one's own writes. Using a dropped family fails the commit with kNotFound.
class Transaction {
 public:
  // Returns false to stop. It may write to the transaction, but the scan will not see that.
  using Visitor = std::function<bool(std::string_view key, std::string_view value)>;

  virtual ~Transaction() = default;

  // The version that this commit gets if it writes anything.
  virtual Version version() const = 0;

  // False if the key is absent.
  virtual Result<bool> Get(FamilyId family, std::string_view key, std::string& value) = 0;
  virtual Status Scan(FamilyId family, const KeyRange& range, const Visitor& visit) = 0;

  virtual void Put(FamilyId family, std::string key, std::string value) = 0;
  virtual void Delete(FamilyId family, std::string key) = 0;
  // Costs the same however many keys it covers. The range needs an end.
  virtual void DeleteRange(FamilyId family, KeyRange range) = 0;

  // Runs on the committer's thread once this transaction has succeeded and before the next one
  // starts: the place to change in-memory state that later transactions depend on. The commit is
  // not durable yet; if it then fails, the store reopens (see Store::OnReopen).
  virtual void OnApplied(std::function<void()> callback) = 0;
};

}  // namespace themis
