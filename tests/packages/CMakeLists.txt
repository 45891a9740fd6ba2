# scripts/test-packages runs this suite. The target only gives clang-tidy the examples' flags.
if(NOT FAIRFILL_BUILD_PROGRAMS)
  return()
endif()
file(GLOB examples CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/examples/cpp/*.cc)
add_library(fairfill_cpp_examples OBJECT EXCLUDE_FROM_ALL ${examples})
target_link_libraries(fairfill_cpp_examples PRIVATE fairfill_client)
