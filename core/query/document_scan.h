#pragma once

#include <memory>
#include <stop_token>

#include "core/base/result.h"
#include "core/filter/filter.h"
#include "core/query/collection_reader.h"

namespace themis {

// Pulls the matching documents of a whole collection in the order of their ids, with no deadline
// and in constant memory. For one thread at a time.
class DocumentScan {
 public:
  explicit DocumentScan(const CollectionReader& reader, Filter filter = {},
                        std::stop_token stop = {});
  // Takes its records from an unpositioned iterator over AllDocuments(), not from the snapshot.
  DocumentScan(CollectionReader reader, std::unique_ptr<Iterator> records, Filter filter,
               std::stop_token stop);

  // Null at the end. The document lasts until the next call. Fails with kCancelled when stopped.
  Result<const StoredDocument*> Next();

  Version version() const { return reader_.version(); }

 private:
  CollectionReader reader_;
  std::unique_ptr<Iterator> records_;
  Filter filter_;
  std::stop_token stop_;
  bool started_ = false;
  StoredDocument current_;
};

}  // namespace themis
