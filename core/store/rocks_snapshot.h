#pragma once

#include <memory>

#include "core/store/instance.h"
#include "core/store/snapshot.h"

namespace themis {

// What the view's instance holds now, which the caller says is `version`.
SnapshotPtr TakeSnapshot(ViewPtr view, Version version);

// Reads a range under any options. `owner` keeps alive what they and the family refer to.
std::unique_ptr<Iterator> NewRocksIterator(const View& view, FamilyId family, KeyRange range,
                                           rocksdb::ReadOptions options,
                                           std::shared_ptr<const void> owner);

}  // namespace themis
