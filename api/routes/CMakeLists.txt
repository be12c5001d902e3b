themis_library(api PUBLIC themis_http themis_database themis_timeseries)
target_compile_definitions(themis_api PRIVATE THEMISDB_VERSION="${PROJECT_VERSION}")
