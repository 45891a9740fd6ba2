if(NOT FAIRFILL_BUILD_PROGRAMS)
  return()
endif()
fairfill_test(store fairfill_service)
