themis_test(filter themis_filter)
