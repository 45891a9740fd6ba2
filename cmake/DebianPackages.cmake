# The two Debian packages that `cpack` makes of the components in Install.cmake.

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT
  "Fairfill maintainers <maintainers@users.noreply.fairfill.example>")
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR}/packages)
set(CPACK_STRIP_FILES ON)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "fair scheduler for clusters of unequal servers")

# Only a package may write outside its prefix, so `cmake --install` leaves this component out.
install(FILES packaging/debian/fairfilld.default DESTINATION /etc/default RENAME fairfilld
  COMPONENT settings EXCLUDE_FROM_ALL)
set(CPACK_COMPONENTS_ALL development programs settings)
set(CPACK_COMPONENT_PROGRAMS_GROUP service)
set(CPACK_COMPONENT_SETTINGS_GROUP service)

set(CPACK_DEBIAN_SERVICE_PACKAGE_NAME fairfill)
set(CPACK_DEBIAN_SERVICE_PACKAGE_SECTION admin)
set(CPACK_DEBIAN_SERVICE_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_SERVICE_PACKAGE_DEPENDS "systemd-standalone-sysusers | systemd-sysusers")
set(CPACK_DEBIAN_SERVICE_PACKAGE_RECOMMENDS ca-certificates)
set(CPACK_DEBIAN_SERVICE_PACKAGE_SUGGESTS bash-completion)
set(CPACK_DEBIAN_SERVICE_DESCRIPTION
  "Orchestrators tell fairfill over gRPC what exists and what they want, and it
answers which task goes where.

This package holds the service, its systemd unit and the fairfill command.")
foreach(name conffiles postinst postrm prerm)
  list(APPEND CPACK_DEBIAN_SERVICE_PACKAGE_CONTROL_EXTRA
    ${PROJECT_SOURCE_DIR}/packaging/debian/${name})
endforeach()

set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_NAME libfairfill-dev)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SECTION libdevel)
# Clp links with -lz, but its package does not depend on that.
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_DEPENDS
  "coinor-libclp-dev, libabsl-dev, pkg-config, zlib1g-dev")
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_RECOMMENDS "libgrpc++-dev, libprotobuf-dev")
set(CPACK_DEBIAN_DEVELOPMENT_DESCRIPTION
  "This package holds the C++ headers, static libraries and CMake files of the
scheduler's core and of the service's client. Only the client needs the
recommended packages.")

include(CPack)
