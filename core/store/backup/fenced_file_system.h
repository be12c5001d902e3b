#pragma once

#include <rocksdb/file_system.h>

#include <memory>

#include "core/blob/catalog/shared_catalog.h"

namespace themis {

// Changes `files` only while this node leads, so that a deposed leader leaves its successor's
// backups alone. A removal waits for etcd's word, and a write goes by the lease's clock.
std::shared_ptr<rocksdb::FileSystem> FencedBy(SharedCatalog& cluster,
                                              const std::shared_ptr<rocksdb::FileSystem>& files);

}  // namespace themis
