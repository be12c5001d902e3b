themis_test(base themis_base)
