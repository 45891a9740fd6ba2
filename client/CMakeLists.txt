fairfill_sources(library_sources ${CMAKE_CURRENT_SOURCE_DIR}/library)
add_library(fairfill_client STATIC ${library_sources})
add_library(fairfill::client ALIAS fairfill_client)
target_include_directories(fairfill_client
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/library/include>)
target_link_libraries(fairfill_client
  PUBLIC fairfill_core fairfill_api_proto
  PRIVATE fairfill_api_grpc fairfill_proto_convert absl::random_random)
fairfill_sanitize_unoptimised(fairfill_client)

if(NOT FAIRFILL_BUILD_PROGRAMS)
  return()
endif()

add_subdirectory(csv)
add_subdirectory(import)
add_subdirectory(replay)

# All of the command but main(), so that tests can link it.
find_package(CLI11 REQUIRED)
fairfill_sources(command_sources ${CMAKE_CURRENT_SOURCE_DIR}/command
  APART command_line.cc main.cc)
list(FILTER command_sources EXCLUDE REGEX "/main\\.cc$")
add_library(fairfill_command STATIC ${command_sources})
target_link_libraries(fairfill_command
  PUBLIC fairfill_client fairfill_cluster_file fairfill_csv fairfill_import fairfill_proto_convert
  fairfill_replay
  PRIVATE CLI11::CLI11)
fairfill_sanitize_unoptimised(fairfill_command)
set_source_files_properties(command/command_line.cc PROPERTIES
  COMPILE_DEFINITIONS FAIRFILL_VERSION="${PROJECT_VERSION}")

add_executable(fairfill command/main.cc)
find_package(OpenSSL REQUIRED)
target_link_libraries(fairfill PRIVATE fairfill_command OpenSSL::Crypto)
