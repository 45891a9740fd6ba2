# Apart from the command, so that a fuzzer can link the readers without gRPC.
fairfill_sources(sources ${CMAKE_CURRENT_SOURCE_DIR})
add_library(fairfill_import STATIC ${sources})
target_link_libraries(fairfill_import PUBLIC fairfill_csv)
