themis_test(store themis_store)
