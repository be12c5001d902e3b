// Facts about one index or view, as its routes give them.
#pragma once

#include <cstdint>

#include "core/base/jobs.h"
#include "core/base/result.h"
#include "core/entity/value.h"
#include "core/index/index_set.h"
#include "core/query/budget.h"
#include "core/query/collection_reader.h"

namespace themis {

// Its name and definition, "state", "entries" and "size_bytes", and for a ready view "count".
// Fails with kNotFound.
Result<Value> DescribeIndex(const CollectionReader& reader, IndexClass index_class,
                            std::string_view name, const QueryBudget& budget);

struct Verification {
  uint64_t documents = 0;
  uint64_t missing = 0;  // entries that documents give and the index lacks
  uint64_t extra = 0;    // entries in the index that no document gives
};

// Compares a ready index with the documents, in constant memory. Tallies are left out.
Result<Verification> VerifyIndex(const CollectionReader& reader, const Index& index,
                                 const Progress& progress);

}  // namespace themis
