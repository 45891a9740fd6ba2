find_package(GTest REQUIRED)
include(GoogleTest)

# fairfill_test(name library...) makes one GoogleTest program of the current folder. ctest labels
# its tests with the name.
function(fairfill_test name)
  fairfill_sources(sources ${CMAKE_CURRENT_SOURCE_DIR})
  add_executable(${name}_test ${sources})
  set_target_properties(${name}_test PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  # Assertions are slow to optimise, and the work is done in the libraries.
  target_compile_options(${name}_test PRIVATE -O0)
  target_link_libraries(${name}_test PRIVATE ${ARGN} fairfill_test_support GTest::gmock_main)
  gtest_discover_tests(${name}_test DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR} PROPERTIES LABELS ${name} TIMEOUT 600)
endfunction()

# Each folder with a CMakeLists.txt is a suite. One that needs gRPC returns early without it.
file(GLOB suites CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(suite IN LISTS suites)
  cmake_path(GET suite PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
