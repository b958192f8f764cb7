# Finds the libraries that the benchmarks compare with.

# Defines peer::<name> if one of the libraries NAMES is found, and also the HEADER, if one is given.
function(find_peer name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" HEADER NAMES)
  find_library(SKETCHLS_${name}_LIBRARY NAMES ${arg_NAMES})
  if(arg_HEADER)
    find_path(SKETCHLS_${name}_INCLUDE ${arg_HEADER} PATH_SUFFIXES suitesparse openblas)
  endif()
  if(SKETCHLS_${name}_LIBRARY AND (SKETCHLS_${name}_INCLUDE OR NOT arg_HEADER))
    add_library(peer::${name} INTERFACE IMPORTED)
    target_link_libraries(peer::${name} INTERFACE ${SKETCHLS_${name}_LIBRARY})
    target_include_directories(peer::${name} INTERFACE ${SKETCHLS_${name}_INCLUDE})
  endif()
endfunction()

find_peer(openblas NAMES openblas HEADER cblas.h)
find_peer(lapacke NAMES lapacke openblas HEADER lapacke.h)
find_peer(spqr NAMES spqr HEADER SuiteSparseQR.hpp)
find_peer(cholmod NAMES cholmod)
find_peer(suitesparseconfig NAMES suitesparseconfig)
find_peer(scalapack NAMES scalapack-openmpi scalapack)
find_peer(ceres NAMES ceres HEADER ceres/solver.h)
