if(NOT FAIRFILL_BUILD_PROGRAMS)
  return()
endif()

fairfill_test(dashboard fairfill_core)

# Those in slow/ need Chromium, Prometheus and Go, and scripts/test-monitoring runs them.
find_program(FAIRFILL_TEST_PYTHON python3 HINTS /usr/bin REQUIRED)
add_test(NAME dashboard.service WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
  COMMAND ${FAIRFILL_TEST_PYTHON} -B -m pytest tests/dashboard --ignore tests/dashboard/slow)
set_tests_properties(dashboard.service PROPERTIES LABELS dashboard TIMEOUT 900
  ENVIRONMENT FAIRFILL_TEST_BINARIES=$<TARGET_FILE_DIR:fairfilld>)
