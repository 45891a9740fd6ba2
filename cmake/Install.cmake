# What `cmake --install` lays down, in the components "programs" and "development".
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/fairfill)

# fairfill_install_part(part [helper...]) installs fairfill::PART and the libraries behind it.
function(fairfill_install_part part)
  set_target_properties(fairfill_${part} PROPERTIES EXPORT_NAME ${part})
  foreach(helper IN LISTS ARGN)
    string(REPLACE fairfill_ internal_ name ${helper})
    set_target_properties(${helper} PROPERTIES EXPORT_NAME ${name})
  endforeach()
  install(TARGETS fairfill_${part} ${ARGN} EXPORT fairfill-${part}
    ARCHIVE COMPONENT development INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(EXPORT fairfill-${part} NAMESPACE fairfill:: DESTINATION ${config_folder}
    COMPONENT development)
endfunction()

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME development)
fairfill_install_part(core)
install(DIRECTORY base/include/ scheduler_core/include/ TYPE INCLUDE)
if(FAIRFILL_BUILD_CLIENT)
  fairfill_install_part(client fairfill_api_grpc fairfill_api_proto fairfill_proto_convert)
  install(FILES cmake/fairfill-grpc.cmake DESTINATION ${config_folder})
  install(DIRECTORY client/library/include/ TYPE INCLUDE)
  install(DIRECTORY ${PROJECT_BINARY_DIR}/generated/fairfill/v1
    DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/fairfill
    FILES_MATCHING PATTERN *.pb.h PATTERN *.grpc.pb.h EXCLUDE)
endif()
write_basic_package_version_file(fairfill-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/fairfill-config.cmake ${PROJECT_BINARY_DIR}/fairfill-config-version.cmake
  DESTINATION ${config_folder})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/libfairfill-dev RENAME copyright)

if(NOT FAIRFILL_BUILD_PROGRAMS)
  return()
endif()

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME programs)
set(share ${CMAKE_INSTALL_DATADIR})
install(TARGETS fairfill fairfilld)
install(DIRECTORY proto/fairfill/v1 DESTINATION ${share}/fairfill/proto/fairfill)
install(FILES examples/cluster.yaml examples/paper.yaml DESTINATION ${share}/fairfill/examples)
install(FILES monitoring/grafana/fairfill.json monitoring/prometheus/alerts.yaml
  DESTINATION ${share}/fairfill/monitoring)
install(FILES README.md DESTINATION ${share}/doc/fairfill)
install(DIRECTORY docs DESTINATION ${share}/doc/fairfill)

install(FILES LICENSE DESTINATION ${share}/doc/fairfill RENAME copyright)
# These are compiled into the programs, so their notices go along.
foreach(package libcli11-dev libjs-chart.js nlohmann-json3-dev)
  install(FILES /usr/share/doc/${package}/copyright OPTIONAL
    DESTINATION ${share}/doc/fairfill/embedded/${package})
endforeach()

foreach(program fairfill fairfilld)
  install(FILES packaging/completion/${program}.bash RENAME ${program}
    DESTINATION ${share}/bash-completion/completions)
endforeach()
install(FILES packaging/completion/fairfill.fish DESTINATION ${share}/fish/vendor_completions.d)

# The manual pages are made by running the programs, which a cross build cannot do.
if(NOT CMAKE_CROSSCOMPILING)
  set(pages ${PROJECT_BINARY_DIR}/man1)
  install(CODE "execute_process(COMMAND_ERROR_IS_FATAL ANY COMMAND
    \"${PROJECT_SOURCE_DIR}/packaging/man/make_pages\" \"$<TARGET_FILE_DIR:fairfill>\" \"${pages}\")")
  install(DIRECTORY ${pages} TYPE MAN)
  install(CODE "file(REMOVE_RECURSE \"${pages}\")") # After sudo they would be root's.
endif()

install(FILES packaging/systemd/fairfill.conf DESTINATION lib/sysusers.d)
# Two paths depend on the prefix, which `cmake --install --prefix` and CPack choose only later.
install(CODE "
  set(bindir \"${CMAKE_INSTALL_BINDIR}\")
  set(share \"${share}\")
  set(template \"${PROJECT_SOURCE_DIR}/packaging/systemd/fairfilld.service.in\")
  set(unit \"${PROJECT_BINARY_DIR}/fairfilld.service\")
  set(zsh_script \"${PROJECT_SOURCE_DIR}/packaging/completion/fairfill.zsh\")
  include(\"${PROJECT_SOURCE_DIR}/cmake/InstallByPrefix.cmake\")")

if(PROJECT_IS_TOP_LEVEL)
  include(${CMAKE_CURRENT_LIST_DIR}/DebianPackages.cmake)
endif()
