themis_test(entity themis_entity)
