if(NOT FAIRFILL_BUILD_PROGRAMS)
  return()
endif()

fairfill_test(dashboard fairfill_core)

# Those in slow/ need Chromium, Prometheus and Go, and scripts/test-monitoring runs them.
fairfill_python_test(dashboard.service dashboard tests/dashboard --ignore tests/dashboard/slow)
