fairfill_sources(sources ${CMAKE_CURRENT_SOURCE_DIR})
add_library(fairfill_test_support STATIC ${sources})
target_link_libraries(fairfill_test_support PUBLIC fairfill_core GTest::gmock)
