set(generated ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})
set(proto_root ${CMAKE_CURRENT_SOURCE_DIR})

# fairfill_proto_library(name pb|grpc.pb file...) compiles messages, or service stubs, from files
# under proto_root.
function(fairfill_proto_library name kind)
  file(GLOB_RECURSE every_proto CONFIGURE_DEPENDS *.proto)
  set(output_option --cpp_out=${generated})
  if(kind STREQUAL "grpc.pb")
    set(output_option --grpc_out=${generated} --plugin=protoc-gen-grpc=${FAIRFILL_GRPC_PLUGIN})
  endif()
  foreach(proto IN LISTS ARGN)
    string(REGEX REPLACE "proto$" ${kind} stem ${generated}/${proto})
    add_custom_command(OUTPUT ${stem}.cc ${stem}.h
      COMMAND protobuf::protoc -I ${proto_root} ${output_option} ${proto}
      DEPENDS ${every_proto})
    list(APPEND sources ${stem}.cc)
  endforeach()
  add_library(${name} STATIC ${sources})
  target_include_directories(${name} SYSTEM PUBLIC $<BUILD_INTERFACE:${generated}>)
  target_compile_options(${name} PRIVATE -w)
  target_link_libraries(${name} PUBLIC protobuf::libprotobuf)
  if(kind STREQUAL "grpc.pb")
    fairfill_sanitize_unoptimised(${name})
  endif()
endfunction()

file(GLOB api_protos CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} fairfill/v1/*.proto)
fairfill_proto_library(fairfill_api_proto pb ${api_protos} fairfill/wire/v1/status.proto)

fairfill_proto_library(fairfill_api_grpc grpc.pb fairfill/v1/scheduler.proto)
target_link_libraries(fairfill_api_grpc PUBLIC fairfill_api_proto fairfill::internal_grpc)

if(NOT FAIRFILL_BUILD_PROGRAMS)
  return()
endif()

fairfill_proto_library(fairfill_store_proto pb fairfill/store/v1/records.proto)

fairfill_proto_library(fairfill_solver_proto pb fairfill/solver/v1/solver.proto)
target_link_libraries(fairfill_solver_proto PUBLIC fairfill_api_proto fairfill_store_proto)

# What replicas say to etcd and to each other.
set(replica_services etcd/etcd.proto fairfill/peer/v1/peer.proto)
fairfill_proto_library(fairfill_replica_proto pb ${replica_services}
  fairfill/store/v1/etcd_records.proto)
fairfill_proto_library(fairfill_replica_grpc grpc.pb ${replica_services})
target_link_libraries(fairfill_replica_grpc PUBLIC fairfill_replica_proto fairfill::internal_grpc)

# The messages of gRPC's health and reflection services.
find_path(FAIRFILL_GRPC_PROTOS grpc/health/v1/health.proto PATHS /usr/share/grpc-proto REQUIRED)
block()
  set(proto_root ${FAIRFILL_GRPC_PROTOS})
  fairfill_proto_library(fairfill_standard_proto pb grpc/health/v1/health.proto
    grpc/reflection/v1/reflection.proto grpc/reflection/v1alpha/reflection.proto)
endblock()
