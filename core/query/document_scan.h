#pragma once

#include <memory>
#include <optional>
#include <stop_token>
#include <utility>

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

  // Leaves out the fields with a policy that are not wanted.
  void WantOnly(FieldTest wanted) { wanted_ = std::move(wanted); }

  Version version() const { return reader_.version(); }

 private:
  CollectionReader reader_;
  std::unique_ptr<Iterator> records_;
  Filter filter_;
  FieldTest wanted_;
  std::stop_token stop_;
  bool started_ = false;
  BaseEntity scratch_;
  std::optional<StoredDocument> current_;
};

}  // namespace themis
