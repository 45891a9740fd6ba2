# Built by scripts/bench, and not with the tests.
find_package(benchmark REQUIRED)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)

fairfill_sources(core_sources ${CMAKE_CURRENT_SOURCE_DIR}/core APART plain_scan.cc)
add_executable(core_bench EXCLUDE_FROM_ALL ${core_sources})
target_link_libraries(core_bench PRIVATE fairfill_cluster_file benchmark::benchmark)
set_source_files_properties(core/plain_scan.cc PROPERTIES COMPILE_OPTIONS -O3)

add_executable(gpu_bench EXCLUDE_FROM_ALL gpus/gpu_bench.cc)
target_link_libraries(gpu_bench PRIVATE fairfill_test_support)

if(FAIRFILL_BUILD_PROGRAMS)
  fairfill_sources(wire_sources ${CMAKE_CURRENT_SOURCE_DIR}/wire)
  add_executable(wire_bench EXCLUDE_FROM_ALL ${wire_sources})
  target_link_libraries(wire_bench PRIVATE fairfill_allocator fairfill_core fairfill_api_grpc)
endif()
