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
