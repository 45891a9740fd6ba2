find_package(OpenSSL REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(ZLIB REQUIRED)
find_package(spdlog REQUIRED)
find_package(CLI11 REQUIRED)
pkg_check_modules(HTTPLIB REQUIRED IMPORTED_TARGET cpp-httplib)
pkg_check_modules(PROMETHEUS REQUIRED IMPORTED_TARGET prometheus-cpp-core)
find_library(FAIRFILL_GRPC_REFLECTION grpc++_reflection REQUIRED)

function(fairfill_server_library name)
  list(TRANSFORM ARGN PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/ OUTPUT_VARIABLE folders)
  fairfill_sources(sources ${folders})
  add_library(${name} STATIC ${sources})
endfunction()

# Free of gRPC, so that ThreadSanitizer and the fuzzers can run it.
fairfill_server_library(fairfill_pipeline logging pipeline records store)
target_link_libraries(fairfill_pipeline
  PUBLIC fairfill_core fairfill_store_proto
  PRIVATE SQLite::SQLite3 ZLIB::ZLIB spdlog::spdlog)

fairfill_server_library(fairfill_service access api http metrics rpc)
target_link_libraries(fairfill_service
  PUBLIC fairfill_pipeline fairfill_proto_convert PkgConfig::PROMETHEUS
  PRIVATE fairfill_api_grpc fairfill_cluster_file ${FAIRFILL_GRPC_REFLECTION} OpenSSL::SSL
          PkgConfig::HTTPLIB)

fairfill_sources(daemon_sources ${CMAKE_CURRENT_SOURCE_DIR}/daemon APART options.cc)
add_executable(fairfilld ${daemon_sources})
target_link_libraries(fairfilld PRIVATE fairfill_service fairfill_health_descriptors CLI11::CLI11)
target_compile_definitions(fairfilld PRIVATE FAIRFILL_VERSION="${PROJECT_VERSION}")
# Reading one command line needs no speed, and optimising CLI11 triples its compile time.
set_source_files_properties(daemon/options.cc PROPERTIES COMPILE_OPTIONS -O0)
