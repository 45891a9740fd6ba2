fairfill_sources(sources ${CMAKE_CURRENT_SOURCE_DIR})
add_library(fairfill_proto_convert STATIC ${sources})
target_link_libraries(fairfill_proto_convert PUBLIC fairfill_core fairfill_api_proto)
