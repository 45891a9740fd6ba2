find_package(ZLIB REQUIRED)
fairfill_sources(sources ${CMAKE_CURRENT_SOURCE_DIR})
add_library(fairfill_replay STATIC ${sources})
target_link_libraries(fairfill_replay PUBLIC fairfill_csv fairfill_import PRIVATE ZLIB::ZLIB)
