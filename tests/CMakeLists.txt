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

# fairfill_python_test(name label pytest_argument...) makes one ctest test of a run of pytest.
function(fairfill_python_test name label)
  # The system's Python first: that is the one for which Debian installs pytest and grpcio.
  find_program(FAIRFILL_TEST_PYTHON python3 HINTS /usr/bin REQUIRED)
  add_test(NAME ${name} COMMAND ${FAIRFILL_TEST_PYTHON} -B -m pytest ${ARGN}
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES LABELS "${label}" TIMEOUT 900
    ENVIRONMENT FAIRFILL_TEST_BINARIES=$<TARGET_FILE_DIR:fairfilld>)
endfunction()

# Each folder with a CMakeLists.txt is a suite. One that needs gRPC returns early without it.
file(GLOB suites CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(suite IN LISTS suites)
  cmake_path(GET suite PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
