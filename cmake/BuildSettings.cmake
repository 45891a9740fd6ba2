# Compiler, linker and layout settings shared by every target.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(absl REQUIRED)

# In another project's build, these are that project's to choose.
if(PROJECT_IS_TOP_LEVEL)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
  # -O2 is as fast here as -O3, and builds sooner.
  set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

  find_program(FAIRFILL_CCACHE ccache)
  if(FAIRFILL_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
    # A base directory lets checkouts in different places share one cache.
    set(CMAKE_CXX_COMPILER_LAUNCHER
      env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1 ${FAIRFILL_CCACHE})
  endif()
  find_program(FAIRFILL_MOLD mold)
  if(FAIRFILL_MOLD)
    add_link_options(-fuse-ld=mold)
  endif()
endif()

# Private headers are reached from the root. Targets outside this tree do not inherit the path.
include_directories(${PROJECT_SOURCE_DIR})

# Fused multiply-add would make floating-point results differ between machines.
add_compile_options(-Wall -Wextra -Wshadow -Wnon-virtual-dtor -ffp-contract=off)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC 12 reports these falsely inside std::string and std::optional (its bugs 105329, 80635).
  add_compile_options(-Wno-restrict -Wno-maybe-uninitialized)
  # It takes a source file that is compiled with its folder for a header.
  add_compile_options(-Wno-subobject-linkage)
endif()
if(FAIRFILL_WARNINGS_AS_ERRORS)
  add_compile_options(-Werror)
endif()
if(FAIRFILL_SANITIZE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -g1 -DNDEBUG -D_GLIBCXX_ASSERTIONS")
  add_compile_options(-fsanitize=${FAIRFILL_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${FAIRFILL_SANITIZE})
endif()

# For code in which tests spend little time. Optimising it with the sanitizers' checks in it would
# take longer than it saves. What is shipped gets no such file: the linker may choose its slow copies
# of templates, such as std::string's, for the whole program.
function(fairfill_sanitize_unoptimised target)
  if(FAIRFILL_SANITIZE)
    target_compile_options(${target} PRIVATE -O0)
  endif()
endfunction()

# For programs. gRPC and the planner allocate much, and tcmalloc does that faster than glibc.
add_library(fairfill_allocator INTERFACE)
find_library(FAIRFILL_TCMALLOC tcmalloc_minimal)
if(FAIRFILL_TCMALLOC AND NOT FAIRFILL_SANITIZE)
  target_link_libraries(fairfill_allocator INTERFACE ${FAIRFILL_TCMALLOC})
endif()
