themis_library(timeseries PUBLIC themis_query)
