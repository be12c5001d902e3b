find_package(CURL REQUIRED)

themis_test(http themis_http CURL::libcurl)
