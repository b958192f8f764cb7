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

# Defines sketchls::mpi where MPI is found. A macro, so that the caller sees MPIEXEC_EXECUTABLE.
macro(sketchls_add_mpi_target)
  if(NOT TARGET sketchls::mpi)
    find_package(MPI QUIET COMPONENTS CXX)
    if(MPI_CXX_FOUND)
      add_library(sketchls::mpi INTERFACE IMPORTED GLOBAL)
      target_link_libraries(sketchls::mpi INTERFACE sketchls::sketchls MPI::MPI_CXX)
    endif()
  endif()
endmacro()
