# CPack reads this once for each kind of package that it makes.
if(CPACK_SKETCHLS_FIT_FLAGS MATCHES "-m(arch|cpu)=native")
  message(FATAL_ERROR "A packaged sketchls-fit must run on other processors. "
                      "Take ${CMAKE_MATCH_0} out of the compiler's flags.")
endif()

if(CPACK_SKETCHLS_MISSING_NOTICES)
  list(JOIN CPACK_SKETCHLS_MISSING_NOTICES ", " variables)
  message(WARNING "This package of sketchls-fit lacks notices of libraries that it contains. "
                  "Before you distribute it, set these to their licence files: ${variables}")
endif()

# An archive unpacks into one folder, and a .deb into the root.
if(NOT CPACK_GENERATOR STREQUAL "DEB")
  set(CPACK_COMPONENT_INCLUDE_TOPLEVEL_DIRECTORY ON)
endif()
