find_package(nlohmann_json REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(simdjson REQUIRED)

themis_library(entity
  PUBLIC themis_base
  PRIVATE nlohmann_json::nlohmann_json OpenSSL::Crypto simdjson::simdjson)
