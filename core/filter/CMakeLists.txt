find_library(RE2_LIBRARY re2 REQUIRED)
find_library(S2_LIBRARY s2 REQUIRED)
find_package(absl REQUIRED)

themis_library(filter
  PUBLIC themis_entity
  PRIVATE ${RE2_LIBRARY} ${S2_LIBRARY} absl::btree absl::flat_hash_map absl::str_format)

# Abseil lays out its b-trees differently when it sees the sanitizer, and Debian's S2 did not.
if(THEMISDB_SANITIZE MATCHES address)
  set_source_files_properties(geo/cell.cc geo/region.cc PROPERTIES COMPILE_OPTIONS
    "$<IF:$<CXX_COMPILER_ID:GNU>,-U__SANITIZE_ADDRESS__,-fno-sanitize=address>")
endif()
