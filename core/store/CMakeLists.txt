set(THEMISDB_ROCKSDB_ARCHIVE "" CACHE FILEPATH "From scripts/build-rocksdb; empty for Debian's")
if(THEMISDB_ROCKSDB_ARCHIVE)
  set(rocksdb ${THEMISDB_ROCKSDB_ARCHIVE} lz4 zstd)
else()
  find_library(ROCKSDB_LIBRARY rocksdb REQUIRED)
  set(rocksdb ${ROCKSDB_LIBRARY})
endif()

find_package(absl REQUIRED)

themis_library(store
  PUBLIC themis_base themis_blob
  PRIVATE ${rocksdb} absl::flat_hash_map)
