# Finds what the library needs. Both the source tree and the installed package use this file.

# Defines Eigen3::Eigen, or sets the variable named by `problem` to a message.
function(sketchls_find_eigen problem)
  set(${problem} "" PARENT_SCOPE)
  if(TARGET Eigen3::Eigen)
    return()
  endif()
  # No version is asked for: Eigen 5 rejects "3.4", and Eigen 3.4.0 rejects the range "3.4...5".
  find_package(Eigen3 QUIET NO_MODULE)
  if(NOT Eigen3_FOUND)
    set(${problem} "sketchls needs Eigen 3.4 or later (libeigen3-dev), which was not found"
        PARENT_SCOPE)
  elseif(Eigen3_VERSION VERSION_LESS 3.4)
    set(${problem} "sketchls needs Eigen 3.4 or later, but found ${Eigen3_VERSION}" PARENT_SCOPE)
  endif()
endfunction()

# Sets `result` to whether find_package(MPI) would end in a fatal error, as it does even when QUIET
# if mpicxx is there and its headers are not. Only a second CMake process can try that safely.
function(sketchls_mpi_search_fails result)
  set(${result} FALSE PARENT_SCOPE)
  if(CMAKE_DISABLE_FIND_PACKAGE_MPI OR MPI_CXX_FOUND OR EXISTS "${MPI_CXX_HEADER_DIR}/mpi.h")
    return()
  endif()

  # The trial gets this project's toolchain, search paths and hints.
  get_cmake_property(names VARIABLES)
  list(FILTER names INCLUDE REGEX "^(MPI|CMAKE_(TOOLCHAIN_FILE|SYSROOT|MAKE_PROGRAM|FIND_USE_.*|\
GENERATOR_(PLATFORM|TOOLSET)|CXX_(COMPILER|COMPILER_ARG1|FLAGS)|EXE_LINKER_FLAGS|\
(PREFIX|PROGRAM|INCLUDE|LIBRARY|MODULE|IGNORE|FIND_ROOT)_PATH)$)")
  set(settings "")
  foreach(name IN LISTS names)
    string(APPEND settings "set(${name} [==[${${name}}]==] CACHE STRING \"\")\n")
  endforeach()

  set(trial "${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/sketchls-mpi-trial")
  file(WRITE "${trial}/settings.cmake" "${settings}")
  file(WRITE "${trial}/CMakeLists.txt" [[
    cmake_minimum_required(VERSION 3.22...3.25)
    project(trial LANGUAGES CXX)
    set(MPI_CXX_SKIP_MPICXX TRUE)
    find_package(MPI QUIET COMPONENTS CXX)
  ]])
  execute_process(COMMAND "${CMAKE_COMMAND}" -G "${CMAKE_GENERATOR}" -C settings.cmake -S . -B build
                  WORKING_DIRECTORY "${trial}" RESULT_VARIABLE failed
                  OUTPUT_QUIET ERROR_VARIABLE errors)
  file(REMOVE_RECURSE "${trial}")
  # A trial that fails for another reason must not take MPI from a project that has it.
  if(failed AND errors MATCHES "FindMPI")
    set(${result} TRUE PARENT_SCOPE)
  endif()
endfunction()

# Looks for MPI without ever stopping CMake. A macro, so that the caller sees MPI_CXX_FOUND and
# MPIEXEC_EXECUTABLE.
macro(sketchls_find_mpi)
  sketchls_mpi_search_fails(sketchls_mpi_is_incomplete)
  if(sketchls_mpi_is_incomplete)
    message(STATUS "sketchls: there is no sketchls::mpi, because MPI is only partly installed "
                   "(on Debian, libopenmpi-dev completes it)")
  else()
    find_package(MPI QUIET COMPONENTS CXX)
  endif()
endmacro()

# Defines sketchls::mpi where MPI is found.
macro(sketchls_add_mpi_target)
  if(NOT TARGET sketchls::mpi)
    sketchls_find_mpi()
    if(MPI_CXX_FOUND)
      add_library(sketchls::mpi INTERFACE IMPORTED GLOBAL)
      target_link_libraries(sketchls::mpi INTERFACE sketchls::sketchls MPI::MPI_CXX)
    endif()
  endif()
endmacro()

# Defines sketchls::compiled, which builds the solvers once for each of SKETCHLS_COMPILED_TYPES. It
# is built in the user's project, with the user's flags, and only if something links to it.
function(sketchls_add_compiled_target)
  if(TARGET sketchls::compiled)
    return()
  endif()
  # In the order of their bits in SKETCHLS_COMPILED_SCALARS.
  set(all_types float double complex_float complex_double)
  if(NOT DEFINED SKETCHLS_COMPILED_TYPES)
    set(SKETCHLS_COMPILED_TYPES ${all_types})
  elseif(NOT SKETCHLS_COMPILED_TYPES)
    message(FATAL_ERROR "SKETCHLS_COMPILED_TYPES must name at least one of: ${all_types}")
  endif()
  set(scalars 0)
  set(sources "")
  foreach(type IN LISTS SKETCHLS_COMPILED_TYPES)
    list(FIND all_types ${type} place)
    if(place LESS 0)
      message(FATAL_ERROR "SKETCHLS_COMPILED_TYPES has \"${type}\", which is none of: ${all_types}")
    endif()
    math(EXPR bit "1 << ${place}")
    math(EXPR scalars "${scalars} | ${bit}")
    set(source "${CMAKE_CURRENT_BINARY_DIR}/sketchls_compiled/${type}.cpp")
    file(CONFIGURE OUTPUT "${source}" CONTENT
         "#define SKETCHLS_DETAIL_DEFINED ${bit}\n#include <sketchls/implementation.hpp>\n")
    list(APPEND sources "${source}")
  endforeach()

  add_library(sketchls_compiled STATIC EXCLUDE_FROM_ALL ${sources})
  add_library(sketchls::compiled ALIAS sketchls_compiled)
  target_link_libraries(sketchls_compiled PUBLIC sketchls::sketchls)
  target_compile_definitions(sketchls_compiled
                             PUBLIC SKETCHLS_COMPILED SKETCHLS_COMPILED_SCALARS=${scalars})
  # It may go into a shared library, and its files must not be merged into one.
  set_target_properties(sketchls_compiled PROPERTIES POSITION_INDEPENDENT_CODE ON UNITY_BUILD OFF
                        VISIBILITY_INLINES_HIDDEN ON EXPORT_COMPILE_COMMANDS OFF)
  if(MSVC)
    target_compile_options(sketchls_compiled PRIVATE /bigobj)
  endif()
endfunction()
