if(NOT FAIRFILL_BUILD_PROGRAMS)
  return()
endif()

# The system's Python first: that is the one for which Debian installs pytest and grpcio.
find_program(FAIRFILL_TEST_PYTHON python3 HINTS /usr/bin REQUIRED)
add_custom_target(e2e_test DEPENDS fairfilld fairfill)

file(GLOB files CONFIGURE_DEPENDS test_*.py)
foreach(file IN LISTS files)
  cmake_path(GET file STEM name)
  string(REGEX REPLACE "^test_" "e2e." name ${name})
  add_test(NAME ${name} COMMAND ${FAIRFILL_TEST_PYTHON} -B -m pytest ${file}
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES LABELS e2e TIMEOUT 900
    ENVIRONMENT FAIRFILL_TEST_BINARIES=$<TARGET_FILE_DIR:fairfilld>)
endforeach()

# The conformance suite: what holds on SQLite holds on etcd. Only the tests of disks are left out.
foreach(name api backup changing_cluster exactly_once watch)
  add_test(NAME e2e.${name}.etcd WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
    COMMAND ${FAIRFILL_TEST_PYTHON} -B -m pytest tests/e2e/test_${name}.py -m "not disk")
  set_tests_properties(e2e.${name}.etcd PROPERTIES LABELS "e2e;conformance" TIMEOUT 900
    ENVIRONMENT "FAIRFILL_TEST_BINARIES=$<TARGET_FILE_DIR:fairfilld>;FAIRFILL_TEST_STORE=etcd")
endforeach()
