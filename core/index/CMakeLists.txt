themis_library(index PUBLIC themis_filter themis_record)
