find_library(RE2_LIBRARY re2 REQUIRED)
find_library(S2_LIBRARY s2 REQUIRED)
find_package(absl REQUIRED)

themis_library(filter
  PUBLIC themis_entity
  PRIVATE ${RE2_LIBRARY} ${S2_LIBRARY} absl::btree absl::flat_hash_map absl::str_format)
