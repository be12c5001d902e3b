cmake_minimum_required(VERSION 3.25)
project(ThemisDB VERSION 0.1.0 LANGUAGES C CXX)

option(THEMISDB_BUILD_TESTS "Build the tests" OFF)

include(cmake/Toolchain.cmake)
include(cmake/Targets.cmake)
include(cmake/Embed.cmake)

# Lowest layer first. A folder includes only folders listed before it.
foreach(folder core/base core/entity core/blob core/cluster core/store core/filter core/record
               core/index core/query core/timeseries core/database api server)
  add_subdirectory(${folder})
endforeach()

include(cmake/Packaging.cmake)

if(THEMISDB_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
