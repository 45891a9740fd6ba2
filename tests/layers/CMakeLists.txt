if(NOT FAIRFILL_BUILD_PROGRAMS)
  return()
endif()
fairfill_python_test(layers.check layers ${CMAKE_CURRENT_SOURCE_DIR}/test_check.py)
