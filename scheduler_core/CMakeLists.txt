fairfill_sources(sources ${PROJECT_SOURCE_DIR}/base ${CMAKE_CURRENT_SOURCE_DIR})
add_library(fairfill_core STATIC ${sources})
add_library(fairfill::core ALIAS fairfill_core)

target_compile_features(fairfill_core PUBLIC cxx_std_20)
target_include_directories(fairfill_core
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
         $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/base/include>)
target_link_libraries(fairfill_core PUBLIC
  absl::btree absl::flat_hash_map absl::flat_hash_set absl::statusor absl::str_format absl::strings
  absl::time Threads::Threads)

# Exact comparison of scores.
find_path(FAIRFILL_BOOST_HEADERS boost/multiprecision/cpp_int.hpp REQUIRED)
target_include_directories(fairfill_core SYSTEM PRIVATE ${FAIRFILL_BOOST_HEADERS})

# The optimum's linear programmes.
pkg_check_modules(FAIRFILL_CLP REQUIRED IMPORTED_TARGET GLOBAL clp)
target_link_libraries(fairfill_core PRIVATE PkgConfig::FAIRFILL_CLP)

# The searches' loops over lanes hold comparisons, which GCC vectorises only if they cannot trap.
set(fill_sources ${sources})
list(FILTER fill_sources INCLUDE REGEX "/(fill|pack|placement)[/.]")
set_source_files_properties(${fill_sources} PROPERTIES
  COMPILE_OPTIONS "$<$<NOT:$<CONFIG:Debug>>:-O3>;-fno-trapping-math")
