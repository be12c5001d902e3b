themis_library(api PUBLIC themis_http themis_database themis_timeseries)
target_compile_definitions(themis_api PRIVATE THEMISDB_VERSION="${PROJECT_VERSION}")

target_link_libraries(themis_api PRIVATE yaml-cpp)
themis_embed(themis_api ConsoleFiles ../console/*.html ../console/*.js ../console/*.css
             ../console/*.svg)
themis_embed(themis_api OpenApiFiles ../openapi/*.yaml)
