find_package(OpenSSL REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(ZLIB REQUIRED)
find_package(spdlog REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Boost 1.74 REQUIRED)
pkg_check_modules(PROMETHEUS REQUIRED IMPORTED_TARGET prometheus-cpp-core)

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

fairfill_server_library(fairfill_service access api call etcd http metrics node optimum peer rpc
  solver)
target_link_libraries(fairfill_service
  PUBLIC fairfill_pipeline fairfill_proto_convert fairfill_replica_proto PkgConfig::PROMETHEUS
  PRIVATE fairfill_api_grpc fairfill_replica_grpc fairfill_solver_proto fairfill_standard_proto
          absl::random_random fairfill_cluster_file Boost::headers OpenSSL::SSL ZLIB::ZLIB)

find_package(nlohmann_json REQUIRED)
find_file(FAIRFILL_CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js REQUIRED
  DOC "Chart.js 3, which Debian packages as libjs-chart.js")
file(GLOB page_files CONFIGURE_DEPENDS dashboard/page/*)
list(APPEND page_files ${FAIRFILL_CHART_JS})
set(embed_page ${PROJECT_SOURCE_DIR}/cmake/EmbedPage.cmake)
add_custom_command(OUTPUT page_files.cc DEPENDS ${page_files} ${embed_page} VERBATIM
  COMMAND ${CMAKE_COMMAND} -DOUTPUT=page_files.cc "-DFILES=${page_files}" -P ${embed_page})
fairfill_server_library(fairfill_dashboard dashboard)
target_sources(fairfill_dashboard PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/page_files.cc)
target_link_libraries(fairfill_dashboard PUBLIC fairfill_service PRIVATE nlohmann_json::nlohmann_json)

fairfill_sources(daemon_sources ${CMAKE_CURRENT_SOURCE_DIR}/daemon APART options.cc)
add_executable(fairfilld ${daemon_sources})
target_link_libraries(fairfilld PRIVATE fairfill_allocator fairfill_dashboard fairfill_cluster_file
  CLI11::CLI11)
target_compile_definitions(fairfilld PRIVATE FAIRFILL_VERSION="${PROJECT_VERSION}")
fairfill_sanitize_unoptimised(fairfilld)
