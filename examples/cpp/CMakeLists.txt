# A project of its own. It uses an installed fairfill, or with -DFAIRFILL_GIT_URL=URL builds one.
cmake_minimum_required(VERSION 3.25)
project(fairfill_examples LANGUAGES CXX)

if(FAIRFILL_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(fairfill GIT_REPOSITORY ${FAIRFILL_GIT_URL} GIT_TAG main)
  FetchContent_MakeAvailable(fairfill)
else()
  find_package(fairfill 0.1 REQUIRED)
endif()

add_executable(embed embed.cc)
target_link_libraries(embed PRIVATE fairfill::core)

if(TARGET fairfill::client)
  add_executable(allocate allocate.cc)
  target_link_libraries(allocate PRIVATE fairfill::client)
endif()
