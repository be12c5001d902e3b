themis_library(api PUBLIC themis_http themis_database)
target_compile_definitions(themis_api PRIVATE THEMISDB_VERSION="${PROJECT_VERSION}")
