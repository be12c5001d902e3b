find_package(CURL REQUIRED)
find_package(nlohmann_json REQUIRED)

themis_library(cluster
  PUBLIC themis_base themis_blob nlohmann_json::nlohmann_json
  PRIVATE themis_entity CURL::libcurl)
