themis_library(query PUBLIC themis_index)
