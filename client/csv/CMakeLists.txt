fairfill_sources(sources ${CMAKE_CURRENT_SOURCE_DIR})
add_library(fairfill_csv STATIC ${sources})
target_link_libraries(fairfill_csv PUBLIC fairfill_cluster_file)
