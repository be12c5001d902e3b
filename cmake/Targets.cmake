# Every folder is one target made of all the sources below it.

# themis_library(NAME [PUBLIC libraries...] [PRIVATE libraries...]) defines themis_NAME.
function(themis_library name)
  cmake_parse_arguments(ARG "" "" "PUBLIC;PRIVATE" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
  add_library(themis_${name} STATIC ${sources})
  target_include_directories(themis_${name} PUBLIC ${PROJECT_SOURCE_DIR})
  target_link_libraries(themis_${name} PUBLIC ${ARG_PUBLIC} PRIVATE ${ARG_PRIVATE})
endfunction()

# themis_test(NAME libraries...) defines the Catch2 program NAME_test. Test code is not optimised,
# because it takes far longer to compile than to run.
function(themis_test name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
  add_executable(${name}_test ${sources})
  target_compile_options(${name}_test PRIVATE -O0)
  target_link_libraries(${name}_test PRIVATE themis_test_support ${ARGN})
  add_test(NAME ${name} COMMAND ${name}_test)
endfunction()
