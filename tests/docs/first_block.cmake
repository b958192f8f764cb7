# Fails unless the first block of PAGE is the file SOURCE.
include(${CMAKE_CURRENT_LIST_DIR}/blocks.cmake)

read_blocks(${PAGE})
file(READ ${SOURCE} source)
if(NOT block_1 STREQUAL source)
  message(FATAL_ERROR "The first C++ block of ${PAGE} differs from ${SOURCE}")
endif()
