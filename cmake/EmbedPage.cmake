# cmake -DOUTPUT=FILE -DFILES=LIST -P EmbedPage.cmake
#
# Writes the definition of PageFiles() in server/dashboard/page_files.h.
set(entries "")
foreach(file IN LISTS FILES)
  cmake_path(GET file FILENAME name)
  file(SIZE ${file} size)
  file(READ ${file} hex HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" escaped "${hex}")
  string(APPEND entries "    {\"${name}\", {\"${escaped}\", ${size}}},\n")
endforeach()
file(WRITE ${OUTPUT} "#include \"server/dashboard/page_files.h\"

std::vector<fairfill::server::PageFile> fairfill::server::PageFiles() {
  return {
${entries}  };
}
")
