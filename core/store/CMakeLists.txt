find_library(ROCKSDB_LIBRARY rocksdb REQUIRED)

themis_library(store
  PUBLIC themis_base themis_blob
  PRIVATE ${ROCKSDB_LIBRARY})
