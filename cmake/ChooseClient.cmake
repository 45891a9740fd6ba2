# Sets FAIRFILL_BUILD_CLIENT. The programs need the client library. Without them it is built if
# gRPC is there, unless the user has chosen. The answer is not cached, so gRPC may come later.
if(FAIRFILL_BUILD_PROGRAMS)
  set(FAIRFILL_BUILD_CLIENT ON)
elseif(DEFINED FAIRFILL_BUILD_CLIENT AND NOT FAIRFILL_BUILD_CLIENT)
  return()
endif()

include(${CMAKE_CURRENT_LIST_DIR}/fairfill-grpc.cmake)
find_program(FAIRFILL_GRPC_PLUGIN grpc_cpp_plugin)
set(needs "it needs the libraries of gRPC and Protobuf, protoc and grpc_cpp_plugin")
if(TARGET fairfill::internal_grpc AND TARGET protobuf::protoc AND FAIRFILL_GRPC_PLUGIN)
  set(FAIRFILL_BUILD_CLIENT ON)
elseif(FAIRFILL_BUILD_CLIENT)
  message(FATAL_ERROR "fairfill::client cannot be built: ${needs}. For the core alone, set "
    "FAIRFILL_BUILD_PROGRAMS and FAIRFILL_BUILD_CLIENT to OFF.")
else()
  message(STATUS "fairfill::client is left out: ${needs}")
endif()
