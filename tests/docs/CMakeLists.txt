# Compiles every ```cpp block of the README and the docs, and runs the README's first example.
file(GLOB pages CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/README.md ${PROJECT_SOURCE_DIR}/docs/*.md)
add_custom_command(
  OUTPUT blocks.cpp
  COMMAND ${CMAKE_COMMAND} "-DPAGES=${pages}" -DMPI=$<TARGET_EXISTS:sketchls::mpi>
          -DOUTPUT=blocks.cpp -P ${CMAKE_CURRENT_SOURCE_DIR}/extract.cmake
  DEPENDS ${pages} extract.cmake blocks.cmake
  VERBATIM)
add_library(sketchls_docs OBJECT blocks.cpp)
target_link_libraries(sketchls_docs PRIVATE ${sketchls_solvers}
                                            $<TARGET_NAME_IF_EXISTS:sketchls::mpi>)
# Blocks leave variables unused, and main() has no implied return once it is in a namespace.
# They are never run, so sanitizers would only slow the build.
target_compile_options(sketchls_docs PRIVATE -w -O0 $<$<NOT:$<BOOL:${MSVC}>>:-fno-sanitize=all>)

if(EXISTS ${PROJECT_SOURCE_DIR}/README.md)
  add_test(NAME docs.readme_shows_ohms_law
           COMMAND ${CMAKE_COMMAND} -DPAGE=${PROJECT_SOURCE_DIR}/README.md
                   -DSOURCE=${PROJECT_SOURCE_DIR}/examples/ohms_law.cpp
                   -P ${CMAKE_CURRENT_SOURCE_DIR}/first_block.cmake)
  add_dependencies(sketchls_docs ohms_law)
  add_test(NAME docs.ohms_law_runs COMMAND ohms_law)
endif()
