find_package(fmt REQUIRED)
find_package(ICU REQUIRED COMPONENTS uc)
find_package(spdlog REQUIRED)
find_package(tl-expected REQUIRED)
find_package(prometheus-cpp REQUIRED)

themis_library(base
  PUBLIC fmt::fmt tl::expected Threads::Threads
  PRIVATE ICU::uc spdlog::spdlog prometheus-cpp::core)
