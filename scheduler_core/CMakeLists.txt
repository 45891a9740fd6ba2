fairfill_sources(sources ${CMAKE_CURRENT_SOURCE_DIR})
add_library(fairfill_core STATIC ${sources})
add_library(fairfill::core ALIAS fairfill_core)

# Headers under include/ are the public ones. The rest are reached from the project's root.
target_include_directories(fairfill_core PUBLIC include ${PROJECT_SOURCE_DIR})
target_link_libraries(fairfill_core PUBLIC
  absl::btree absl::flat_hash_map absl::flat_hash_set absl::statusor absl::str_format absl::strings
  absl::time Threads::Threads)

# The optimum's linear programmes.
pkg_check_modules(FAIRFILL_CLP REQUIRED IMPORTED_TARGET GLOBAL clp)
target_link_libraries(fairfill_core PRIVATE PkgConfig::FAIRFILL_CLP)

# The searches' loops over lanes hold comparisons, which GCC vectorises only if they cannot trap.
set(fill_sources ${sources})
list(FILTER fill_sources INCLUDE REGEX "/fill[/.]")
set_source_files_properties(${fill_sources} PROPERTIES COMPILE_OPTIONS "-O3;-fno-trapping-math")
