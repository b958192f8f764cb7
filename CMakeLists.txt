cmake_minimum_required(VERSION 3.22...3.25)

file(STRINGS include/sketchls/version.hpp sketchls_version REGEX "^#define SKETCHLS_VERSION_")
list(TRANSFORM sketchls_version REPLACE "^.* " "")
list(JOIN sketchls_version "." sketchls_version)

project(sketchls VERSION ${sketchls_version} LANGUAGES CXX
        DESCRIPTION "Sketched least squares on Eigen")

option(SKETCHLS_OPENMP "Use OpenMP where the toolchain has it" ON)
option(SKETCHLS_MPI "Define sketchls::mpi where MPI is found" ON)
option(SKETCHLS_INSTALL "Add the install rules" ${PROJECT_IS_TOP_LEVEL})
option(SKETCHLS_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(SKETCHLS_BUILD_EXAMPLES "Build the examples" ${PROJECT_IS_TOP_LEVEL})
option(SKETCHLS_BUILD_BENCHMARKS "Build the benchmarks" OFF)

include(cmake/sketchls-dependencies.cmake)
sketchls_find_eigen(sketchls_problem)
if(sketchls_problem)
  message(FATAL_ERROR "${sketchls_problem}")
endif()

add_library(sketchls INTERFACE)
add_library(sketchls::sketchls ALIAS sketchls)
target_include_directories(sketchls INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(sketchls INTERFACE cxx_std_20)
target_link_libraries(sketchls INTERFACE Eigen3::Eigen)

# OpenMP and MPI stay out of the exported target: the installed package looks for them afresh,
# in the toolchain of whoever uses it.
if(SKETCHLS_OPENMP)
  find_package(OpenMP QUIET COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(sketchls INTERFACE $<BUILD_INTERFACE:OpenMP::OpenMP_CXX>)
  else()
    message(STATUS "sketchls: OpenMP was not found, so the library will use one thread")
  endif()
endif()
if(SKETCHLS_MPI)
  sketchls_add_mpi_target()
endif()

if(SKETCHLS_INSTALL)
  include(cmake/install.cmake)
endif()

if(SKETCHLS_BUILD_TESTS OR SKETCHLS_BUILD_EXAMPLES OR SKETCHLS_BUILD_BENCHMARKS)
  include(cmake/programs.cmake)
endif()
if(SKETCHLS_BUILD_EXAMPLES)
  add_subdirectory(examples)
elseif(SKETCHLS_BUILD_TESTS)
  add_subdirectory(examples EXCLUDE_FROM_ALL) # the tests build the ones that they run
endif()
if(SKETCHLS_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(SKETCHLS_BUILD_BENCHMARKS)
  add_subdirectory(bench)
endif()
