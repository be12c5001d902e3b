find_package(CLI11 REQUIRED)
find_package(CURL REQUIRED)
find_package(yaml-cpp REQUIRED)

themis_library(server PUBLIC themis_api themis_cluster PRIVATE CURL::libcurl yaml-cpp systemd)
# The entry point is the executable's own, so that tests can link the rest.
get_target_property(sources themis_server SOURCES)
list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
set_target_properties(themis_server PROPERTIES SOURCES "${sources}")

add_executable(themisdb main.cc)
set_target_properties(themisdb PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_compile_definitions(themisdb PRIVATE THEMISDB_VERSION="${PROJECT_VERSION}")
target_link_libraries(themisdb PRIVATE themis_server CLI11::CLI11)
if(NOT THEMISDB_SANITIZE)
  # glibc's allocator fragments under RocksDB until the process far outgrows its budget.
  target_link_libraries(themisdb PRIVATE -Wl,--push-state,--no-as-needed,-ljemalloc,--pop-state)
endif()
