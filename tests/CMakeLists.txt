find_package(Catch2 2.13 REQUIRED)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cc)
add_library(themis_test_support STATIC ${support_sources})
target_compile_options(themis_test_support PRIVATE -O0)
target_link_libraries(themis_test_support PUBLIC themis_base Catch2::Catch2)

file(GLOB folders CONFIGURE_DEPENDS */CMakeLists.txt core/*/CMakeLists.txt)
foreach(file ${folders})
  get_filename_component(folder ${file} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
