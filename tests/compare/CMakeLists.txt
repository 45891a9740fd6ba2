if(NOT FAIRFILL_BUILD_PROGRAMS)
  return()
endif()
fairfill_test(compare fairfill_command)
