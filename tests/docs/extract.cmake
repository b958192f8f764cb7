# Writes the blocks of PAGES as the one source file OUTPUT. A block is a whole program or the body
# of a function. Those that include an MPI header are left out unless MPI is true.
include(${CMAKE_CURRENT_LIST_DIR}/blocks.cmake)

set(includes "#include <sketchls/sketchls.hpp>")
foreach(header algorithm array cmath complex cstdint cstdio fstream iostream random sstream string
               vector)
  list(APPEND includes "#include <${header}>")
endforeach()

set(blocks "")
set(count 0)
foreach(page IN LISTS PAGES)
  read_blocks(${page})
  foreach(number IN LISTS block_numbers)
    set(code "#line ${line_${number}} \"${page}\"\n${block_${number}}")
    if(code MATCHES "#include <(sketchls/mpi.hpp|mpi.h)>" AND NOT MPI)
      message(STATUS "sketchls: skipping ${page}:${line_${number}}, because MPI was not found")
      continue()
    endif()
    string(REGEX MATCHALL "#include <[^>]*>" own_includes "${code}")
    list(APPEND includes ${own_includes})
    string(REGEX REPLACE "#include <[^>]*>" "" code "${code}")
    if(NOT code MATCHES "int main\\(")
      set(code "using namespace sketchls;\nvoid body() {\n${code}}\n")
    endif()
    math(EXPR count "${count} + 1")
    string(APPEND blocks "namespace block_${count} {\n${code}}\n")
  endforeach()
endforeach()

list(REMOVE_DUPLICATES includes)
list(JOIN includes "\n" includes)
# In an unnamed namespace the templates are instantiated, but the optimiser is spared them.
file(WRITE ${OUTPUT} "${includes}\nnamespace {\n${blocks}}\n")
