# Defines fairfill::internal_grpc if gRPC's and Protobuf's libraries are there. It is installed too.
#
# gRPC's own CMake files stop the configuration where its plugins are not installed, and pkg-config
# takes many seconds over its dependencies.
find_package(Protobuf QUIET)
find_path(FAIRFILL_GRPC_HEADERS grpcpp/grpcpp.h)
find_library(FAIRFILL_GRPC_CPP_LIBRARY grpc++)
find_library(FAIRFILL_GRPC_LIBRARY grpc)
find_library(FAIRFILL_GRPC_GPR_LIBRARY gpr)

if(Protobuf_FOUND AND FAIRFILL_GRPC_HEADERS AND FAIRFILL_GRPC_CPP_LIBRARY AND FAIRFILL_GRPC_LIBRARY
   AND FAIRFILL_GRPC_GPR_LIBRARY AND NOT TARGET fairfill::internal_grpc)
  add_library(fairfill::internal_grpc INTERFACE IMPORTED)
  target_include_directories(fairfill::internal_grpc INTERFACE ${FAIRFILL_GRPC_HEADERS})
  target_link_libraries(fairfill::internal_grpc INTERFACE
    ${FAIRFILL_GRPC_CPP_LIBRARY} ${FAIRFILL_GRPC_LIBRARY} ${FAIRFILL_GRPC_GPR_LIBRARY}
    absl::cord absl::synchronization protobuf::libprotobuf)
endif()
