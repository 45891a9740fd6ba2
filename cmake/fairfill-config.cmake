# find_package(fairfill [COMPONENTS core client]) defines fairfill::core, and also fairfill::client
# if that was installed and gRPC is found. Ask for the component "client" to insist on it.
include(CMakeFindDependencyMacro)
find_dependency(absl)
find_dependency(PkgConfig)
find_dependency(Threads)

pkg_check_modules(FAIRFILL_CLP QUIET IMPORTED_TARGET clp)
if(NOT FAIRFILL_CLP_FOUND)
  set(fairfill_FOUND FALSE)
  set(fairfill_NOT_FOUND_MESSAGE "fairfill needs the solver Clp, which pkg-config does not find.")
  return()
endif()
include("${CMAKE_CURRENT_LIST_DIR}/fairfill-core.cmake")
set(fairfill_core_FOUND TRUE)

set(fairfill_client_FOUND FALSE)
if(EXISTS "${CMAKE_CURRENT_LIST_DIR}/fairfill-client.cmake")
  include("${CMAKE_CURRENT_LIST_DIR}/fairfill-grpc.cmake")
  if(TARGET fairfill::internal_grpc)
    include("${CMAKE_CURRENT_LIST_DIR}/fairfill-client.cmake")
    set(fairfill_client_FOUND TRUE)
  endif()
endif()

foreach(fairfill_component IN LISTS fairfill_FIND_COMPONENTS)
  if(fairfill_FIND_REQUIRED_${fairfill_component} AND NOT fairfill_${fairfill_component}_FOUND)
    set(fairfill_FOUND FALSE)
    string(CONCAT fairfill_NOT_FOUND_MESSAGE "The component \"${fairfill_component}\" is missing. "
      "fairfill has \"core\", and \"client\" if it was built with gRPC and finds it here.")
  endif()
endforeach()
