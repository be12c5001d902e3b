find_library(ISAL_LIBRARY isal REQUIRED)
find_library(ZSTD_LIBRARY zstd REQUIRED)
find_package(CURL REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(pugixml REQUIRED)

themis_library(blob
  PUBLIC themis_base
  PRIVATE ${ISAL_LIBRARY} ${ZSTD_LIBRARY} CURL::libcurl OpenSSL::Crypto pugixml::pugixml)
