# An editor looks for each source file in compile_commands.json, where a combined file would stand
# in its place. So each target has a twin, NAME_for_editors, with the same flags and the files
# themselves. Nothing builds the twins.

function(fairfill_add_editor_target target)
  get_property(sources TARGET ${target} PROPERTY SOURCES)
  set(files "")
  foreach(source IN LISTS sources)
    get_property(parts GLOBAL PROPERTY FAIRFILL_PARTS_OF_${source})
    list(APPEND files ${parts})
  endforeach()
  if(NOT files)
    return()
  endif()
  add_library(${target}_for_editors OBJECT EXCLUDE_FROM_ALL ${files})
  foreach(property COMPILE_DEFINITIONS COMPILE_OPTIONS INCLUDE_DIRECTORIES)
    set_property(TARGET ${target}_for_editors
      PROPERTY ${property} $<TARGET_PROPERTY:${target},${property}>)
  endforeach()
endfunction()

function(fairfill_add_editor_targets folder)
  get_property(targets DIRECTORY ${folder} PROPERTY BUILDSYSTEM_TARGETS)
  foreach(target IN LISTS targets)
    fairfill_add_editor_target(${target})
  endforeach()
  get_property(subfolders DIRECTORY ${folder} PROPERTY SUBDIRECTORIES)
  foreach(subfolder IN LISTS subfolders)
    fairfill_add_editor_targets(${subfolder})
  endforeach()
endfunction()

fairfill_add_editor_targets(${PROJECT_SOURCE_DIR})
