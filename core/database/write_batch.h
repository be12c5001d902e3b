#pragma once

#include <set>
#include <string>
#include <vector>

#include "core/database/collection_writer.h"
#include "core/database/context.h"
#include "core/database/write.h"

namespace themis {

// One WriteRequest on its way through the committer. For one thread at a time.
class WriteBatch {
 public:
  // Does ahead of the commit all that does not need the serial order. Every operation has an id.
  WriteBatch(DatabaseContext& context, WriteRequest request);

  CommitOptions commit_options() const;
  // The collections that it creates if they are absent.
  std::set<std::string> CreatableCollections() const;

  // The body of the transaction. `fresh` holds collections that have a family but are not saved;
  // it saves those that get a document. It fails with kWouldBlock if it needs one that is neither
  // there nor in the catalog, and can then be applied again.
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
};

}  // namespace themis
