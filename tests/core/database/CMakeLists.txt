themis_test(database themis_database)
