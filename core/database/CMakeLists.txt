find_package(OpenSSL REQUIRED)

themis_library(database
  PUBLIC themis_query
  PRIVATE csv OpenSSL::Crypto)
