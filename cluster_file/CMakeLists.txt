pkg_check_modules(yaml REQUIRED IMPORTED_TARGET yaml-0.1)
find_package(nlohmann_json REQUIRED)

fairfill_sources(sources ${CMAKE_CURRENT_SOURCE_DIR})
add_library(fairfill_cluster_file STATIC ${sources})
target_link_libraries(fairfill_cluster_file
  PUBLIC fairfill_core
  PRIVATE PkgConfig::yaml nlohmann_json::nlohmann_json)
