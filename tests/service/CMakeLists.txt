if(NOT FAIRFILL_BUILD_PROGRAMS)
  return()
endif()
fairfill_test(service fairfill_service fairfill_solver_proto)
