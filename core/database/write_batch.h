#pragma once

#include <vector>

#include "core/database/collection_writer.h"
#include "core/database/context.h"
#include "core/database/provisioner.h"
#include "core/database/write.h"

namespace themis {

// One WriteRequest on its way through the committer. For one thread at a time.
class WriteBatch {
 public:
  // Does ahead of the commit all that does not need the serial order. Every operation has an id.
  WriteBatch(DatabaseContext& context, WriteRequest request);

  CommitOptions commit_options() const;
  // What its attempts so far have found lacking, and every collection that it may create.
  Provisions provisions() const;
  // The error for a write whose provisions were refused.
  Error Blame(const Error& refusal) const;

  // The body of the transaction. `fresh` holds definitions that have their families but are not
  // saved; it saves those that get a document. It fails with kWouldBlock if it needs a collection
  // or a policy's family that is neither there nor in the catalog, and can then be applied again.
  Status Apply(Transaction& transaction, const Collections& fresh);
  WriteResult TakeResult(Version version);

 private:
  struct Prepared {
    CollectionPtr collection;  // the definition that `entries` holds for, or null
    Result<PreparedEntries> entries;
  };
  class Attempt;

  DatabaseContext& context_;
  WriteRequest request_;
  std::vector<Prepared> prepared_;
  std::vector<Outcome> outcomes_;
  Provisions lacking_;
  size_t lacking_at_ = 0;  // the operation that last found something lacking
};

}  // namespace themis
