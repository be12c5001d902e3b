// The definitions of a store's collections, read without opening it as a database.
#pragma once

#include <string>

#include "core/base/result.h"
#include "core/database/collection.h"
#include "core/store/snapshot.h"

namespace themis {

// What their keys in the system family begin with.
std::string DefinitionPrefix();
Result<Collections> ReadDefinitions(const Snapshot& snapshot);
// The settings, indexes and views of each, as the API takes them.
Result<std::string> DefinitionsJson(const Snapshot& snapshot);

}  // namespace themis
