# Settings for the project's own programs: tests, examples and benchmarks. None is exported.
include(CheckCXXCompilerFlag)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The type of build" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

option(SKETCHLS_NATIVE "Build the project's own programs with -march=native" ON)
option(SKETCHLS_WERROR "Treat warnings in the project's own programs as errors" OFF)
option(SKETCHLS_SHARE_SOLVERS "Link the project's own programs to sketchls::compiled" ON)

# Sharing the solvers shortens a build of several programs, and lengthens that of one.
if(SKETCHLS_SHARE_SOLVERS AND NOT SKETCHLS_INSTALL_FIT)
  set(sketchls_solvers sketchls::compiled)
else()
  set(sketchls_solvers sketchls::sketchls)
endif()

# One value for every program, because Eigen objects must not pass between different ones.
# An installed program may be run on another processor.
if(SKETCHLS_NATIVE AND NOT SKETCHLS_INSTALL_FIT AND NOT CMAKE_CXX_FLAGS MATCHES "-march=")
  check_cxx_compiler_flag(-march=native SKETCHLS_HAS_MARCH_NATIVE)
  if(SKETCHLS_HAS_MARCH_NATIVE)
    add_compile_options(-march=native)
  endif()
endif()

if(NOT MSVC)
  add_compile_options(-Wall -Wextra -Wpedantic -Wshadow $<$<BOOL:${SKETCHLS_WERROR}>:-Werror>)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  # GCC 12 gives these inside its own AVX-512 intrinsics.
  add_compile_options(-Wno-maybe-uninitialized -Wno-uninitialized)
endif()
# MPI's C++ bindings are obsolete, and their header is full of warnings.
add_compile_definitions(OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)

# Links `target` to the given libraries. If one is missing, says so and leaves it out of the build.
function(sketchls_link_or_skip target)
  foreach(library IN LISTS ARGN)
    if(NOT TARGET ${library})
      message(STATUS "sketchls: skipping ${target}, because ${library} was not found")
      set_target_properties(${target} PROPERTIES EXCLUDE_FROM_ALL ON)
      return()
    endif()
  endforeach()
  target_link_libraries(${target} PRIVATE ${ARGN})
endfunction()
