if(NOT FAIRFILL_BUILD_PROGRAMS)
  return()
endif()
add_custom_target(released_test DEPENDS fairfilld fairfill)

# Each release's C++ examples, with today's headers and libraries.
file(GLOB versions CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/fixtures fixtures/*)
foreach(version IN LISTS versions)
  set(folder ${CMAKE_CURRENT_BINARY_DIR}/${version})
  file(ARCHIVE_EXTRACT INPUT ${CMAKE_CURRENT_SOURCE_DIR}/fixtures/${version}/sources.tar.xz
    DESTINATION ${folder} PATTERNS examples/cpp)
  foreach(example allocate embed)
    set(target released_${version}_${example})
    add_executable(${target} ${folder}/examples/cpp/${example}.cc)
    set_target_properties(${target} PROPERTIES
      OUTPUT_NAME ${example} RUNTIME_OUTPUT_DIRECTORY ${folder})
    target_compile_options(${target} PRIVATE -O0)
    target_link_libraries(${target} PRIVATE fairfill_client)
    add_dependencies(released_test ${target})
  endforeach()
endforeach()

foreach(name chart_values programs stored_data)
  fairfill_python_test(released.${name} released ${CMAKE_CURRENT_SOURCE_DIR}/test_${name}.py)
endforeach()
