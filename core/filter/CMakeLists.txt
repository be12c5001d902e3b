find_library(RE2_LIBRARY re2 REQUIRED)

themis_library(filter
  PUBLIC themis_entity
  PRIVATE ${RE2_LIBRARY})
