find_package(ICU REQUIRED COMPONENTS uc)
find_package(absl REQUIRED)
find_library(STEMMER_LIBRARY stemmer REQUIRED)

themis_library(index
  PUBLIC themis_filter themis_record
  PRIVATE ICU::uc ${STEMMER_LIBRARY} absl::flat_hash_map)
