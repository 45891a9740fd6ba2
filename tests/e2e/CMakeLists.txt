if(NOT FAIRFILL_BUILD_PROGRAMS)
  return()
endif()

add_custom_target(e2e_test DEPENDS fairfilld fairfill)

file(GLOB files CONFIGURE_DEPENDS test_*.py)
foreach(file IN LISTS files)
  cmake_path(GET file STEM name)
  string(REGEX REPLACE "^test_" "e2e." name ${name})
  fairfill_python_test(${name} e2e ${file})
endforeach()

# The conformance suite: what holds on SQLite holds on etcd. Only the tests of disks are left out.
foreach(name api backup changing_cluster exactly_once jobs watch)
  fairfill_python_test(e2e.${name}.etcd "e2e;conformance" tests/e2e/test_${name}.py -m "not disk")
  set_property(TEST e2e.${name}.etcd APPEND PROPERTY ENVIRONMENT FAIRFILL_TEST_STORE=etcd)
endforeach()
