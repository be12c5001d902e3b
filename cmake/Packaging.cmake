# What `cmake --install` installs, and the Debian package that scripts/package makes.

include(GNUInstallDirs)
set(doc ${CMAKE_INSTALL_DATADIR}/doc/themisdb)
set(debian ${PROJECT_SOURCE_DIR}/deploy/debian)

install(TARGETS themisdb COMPONENT program)
install(FILES README.md LICENSE DESTINATION ${doc} COMPONENT program)
install(DIRECTORY config docs deploy DESTINATION ${doc} COMPONENT program
        REGEX "/config/[^/]+/(data|disks)$|/deploy/(debian|docker)$|\\.token$" EXCLUDE)
# The licences of the libraries that are compiled in.
foreach(library absl boost1.81 cli11 expected fmt hnswlib howardhinnant-date rocksdb simdjson spdlog)
  install(FILES /usr/share/doc/lib${library}-dev/copyright DESTINATION ${doc}/licences
          RENAME ${library} COMPONENT program)
endforeach()
install(FILES /usr/share/doc/nlohmann-json3-dev/copyright DESTINATION ${doc}/licences
        RENAME nlohmann-json COMPONENT program)
file(ARCHIVE_CREATE OUTPUT ${PROJECT_BINARY_DIR}/themisdb.1.gz PATHS ${debian}/themisdb.1
     FORMAT raw COMPRESSION GZip)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${debian}/themisdb.1)
install(FILES ${PROJECT_BINARY_DIR}/themisdb.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1
        COMPONENT program)

# Only the package has these, because they name fixed places.
install(FILES ${debian}/themisdb.service DESTINATION /lib/systemd/system
        COMPONENT service EXCLUDE_FROM_ALL)
install(FILES ${debian}/server.yaml DESTINATION /etc/themisdb COMPONENT service EXCLUDE_FROM_ALL)
install(FILES LICENSE DESTINATION ${doc} RENAME copyright COMPONENT service EXCLUDE_FROM_ALL)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME themisdb)
set(CPACK_PACKAGE_CONTACT "The ThemisDB authors")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "document database that protects its own files")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "ThemisDB keeps documents, graphs, vectors and time series behind an HTTP/JSON\n\
API. It mirrors or erasure-codes its files over plain disks and S3, checks\n\
every read, and repairs damage in the background.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_COMPONENTS_ALL program service)
set(CPACK_COMPONENTS_GROUPING ALL_COMPONENTS_IN_ONE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "adduser, ca-certificates, init-system-helpers")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS curl)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    ${debian}/conffiles ${debian}/postinst ${debian}/prerm ${debian}/postrm)
include(CPack)
