# Each NAME_bench.cpp here is a program, built as bin/NAME_bench.
find_package(benchmark QUIET)
find_package(ZLIB QUIET)
include(${PROJECT_SOURCE_DIR}/cmake/peers.cmake)
# sparse_bench reads its files with the readers of sketchls-fit.
if(NOT TARGET sketchls_fit_io)
  add_subdirectory(../examples/fit fit EXCLUDE_FROM_ALL)
endif()

file(GLOB sources CONFIGURE_DEPENDS *_bench.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  # OpenBLAS comes first, so that its LAPACK is the one that every later library calls.
  set(libraries ${sketchls_solvers} benchmark::benchmark peer::openblas peer::lapacke ZLIB::ZLIB)
  if(name STREQUAL "sparse_bench")
    list(APPEND libraries peer::spqr peer::cholmod peer::suitesparseconfig sketchls_fit_io)
  elseif(name STREQUAL "mpi_bench")
    list(APPEND libraries sketchls::mpi peer::scalapack)
  endif()
  add_executable(${name} ${source})
  target_include_directories(${name} PRIVATE . ../examples ../tests)
  target_link_libraries(${name} PRIVATE ${CMAKE_DL_LIBS})
  sketchls_link_or_skip(${name} ${libraries})
endforeach()
