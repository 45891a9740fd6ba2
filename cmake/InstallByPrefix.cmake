# Run by `cmake --install`, with the variables that Install.cmake sets.
get_filename_component(prefix "${CMAKE_INSTALL_PREFIX}/" ABSOLUTE)
cmake_path(ABSOLUTE_PATH bindir BASE_DIRECTORY "${prefix}")
cmake_path(ABSOLUTE_PATH share BASE_DIRECTORY "${prefix}")

configure_file("${template}" "${unit}" @ONLY)
file(INSTALL "${unit}" DESTINATION "${prefix}/lib/systemd/system" PERMISSIONS
  OWNER_READ OWNER_WRITE GROUP_READ WORLD_READ)
file(REMOVE "${unit}") # After `sudo cmake --install` it would be root's.

# Debian's zsh looks in one folder under /usr, and in another under /usr/local.
set(zsh_folder site-functions)
if(prefix STREQUAL "/usr" AND EXISTS /etc/debian_version)
  set(zsh_folder vendor-completions)
endif()
file(INSTALL "${zsh_script}" DESTINATION "${share}/zsh/${zsh_folder}" TYPE FILE RENAME _fairfill)
