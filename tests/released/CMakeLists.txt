if(NOT FAIRFILL_BUILD_PROGRAMS)
  return()
endif()
add_custom_target(released_test DEPENDS fairfilld fairfill)

function(fairfill_released_program version source)
  cmake_path(GET source STEM name)
  set(target released_${version}_${name})
  add_executable(${target} ${source})
  set_target_properties(${target} PROPERTIES
    OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/${version})
  # A program cannot give a value to a field that a later release adds.
  target_compile_options(${target} PRIVATE -O0 -Wno-missing-field-initializers)
  target_link_libraries(${target} PRIVATE fairfill_client)
  add_dependencies(released_test ${target})
endfunction()

# Each release's C++ examples, and its program that uses every public name, with today's headers
# and libraries.
file(GLOB versions CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/fixtures fixtures/*)
foreach(version IN LISTS versions)
  set(folder ${CMAKE_CURRENT_BINARY_DIR}/${version})
  file(ARCHIVE_EXTRACT INPUT ${CMAKE_CURRENT_SOURCE_DIR}/fixtures/${version}/sources.tar.xz
    DESTINATION ${folder} PATTERNS examples/cpp)
  fairfill_released_program(${version} ${folder}/examples/cpp/allocate.cc)
  fairfill_released_program(${version} ${folder}/examples/cpp/embed.cc)
  if(version VERSION_GREATER_EQUAL 0.2.0)
    fairfill_released_program(${version} fixtures/${version}/header_uses.cpp)
  endif()
endforeach()

foreach(name chart_values programs stored_data)
  fairfill_python_test(released.${name} released ${CMAKE_CURRENT_SOURCE_DIR}/test_${name}.py)
endforeach()
