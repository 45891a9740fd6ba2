# Each NAME_fuzzer.cc is a target, with optional seeds in corpus/NAME/. A line such as
#   // Libraries: fairfill_cluster_file
# in it says what it links besides the core. scripts/fuzz links it with libFuzzer. Any other build
# makes it a test that replays its seeds.
file(GLOB fuzzers CONFIGURE_DEPENDS *_fuzzer.cc)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${fuzzers})
add_library(fairfill_fuzz_replay STATIC EXCLUDE_FROM_ALL replay_main.cc)

function(fairfill_fuzzer source)
  file(STRINGS ${source} line REGEX "^// Libraries: ")
  string(REGEX MATCHALL "[^ ]+" libraries "${line}")
  list(REMOVE_ITEM libraries "//" "Libraries:")
  foreach(library IN LISTS libraries)
    if(NOT FAIRFILL_BUILD_PROGRAMS AND NOT TARGET ${library})
      return()
    endif()
  endforeach()

  cmake_path(GET source STEM target)
  add_executable(${target} ${source})
  set_target_properties(${target} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  target_link_libraries(${target} PRIVATE fairfill_core ${libraries})
  if(FAIRFILL_SANITIZE MATCHES fuzzer)
    target_link_options(${target} PRIVATE -fsanitize=fuzzer)
    return()
  endif()

  target_link_libraries(${target} PRIVATE fairfill_fuzz_replay)
  string(REGEX REPLACE "_fuzzer$" "" name ${target})
  set(seeds ${CMAKE_CURRENT_SOURCE_DIR}/corpus/${name})
  if(EXISTS ${seeds})
    add_test(NAME FuzzSeeds.${name} COMMAND ${target} ${seeds})
    set_tests_properties(FuzzSeeds.${name} PROPERTIES LABELS fuzz TIMEOUT 600)
  endif()
endfunction()

foreach(source IN LISTS fuzzers)
  fairfill_fuzzer(${source})
endforeach()
