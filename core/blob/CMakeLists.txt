find_library(ISAL_LIBRARY isal REQUIRED)
find_library(ZSTD_LIBRARY zstd REQUIRED)
find_package(OpenSSL REQUIRED)

themis_library(blob
  PUBLIC themis_base
  PRIVATE ${ISAL_LIBRARY} ${ZSTD_LIBRARY} OpenSSL::Crypto)
