themis_library(http
  PUBLIC themis_base nlohmann_json::nlohmann_json
  PRIVATE Boost::headers OpenSSL::SSL ZLIB::ZLIB)
# g++ 12 takes Asio's recycled coroutine frames for a mismatch, depending on what it inlines.
target_compile_options(themis_http PRIVATE -Wno-mismatched-new-delete)
