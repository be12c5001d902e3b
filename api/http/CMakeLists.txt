themis_library(http
  PUBLIC themis_base nlohmann_json::nlohmann_json
  PRIVATE Boost::headers OpenSSL::SSL ZLIB::ZLIB)
