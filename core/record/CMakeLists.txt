find_package(OpenSSL REQUIRED)

themis_library(record
  PUBLIC themis_entity themis_store
  PRIVATE OpenSSL::Crypto)
