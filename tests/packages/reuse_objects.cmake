# Included in the examples' project, so that ccache gives it the objects of build/. ccache knows
# only the same flags on the same relative paths. The first declaration of a dependency wins.
include(FetchContent)
set(source ${CMAKE_BINARY_DIR}/fairfill)
FetchContent_Declare(fairfill GIT_REPOSITORY ${FAIRFILL_GIT_URL} GIT_TAG main
  SOURCE_DIR ${source} BINARY_DIR ${source}/build PATCH_COMMAND mkdir -p build)
set(CMAKE_BUILD_TYPE Release)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_CURRENT_LIST_DIR}/ccache_in ${source})
