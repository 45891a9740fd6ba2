if(NOT FAIRFILL_BUILD_PROGRAMS)
  return()
endif()
fairfill_test(client fairfill_command fairfill_api_grpc)
