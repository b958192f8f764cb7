cmake_minimum_required(VERSION 3.22...3.25)

file(STRINGS include/sketchls/version.hpp sketchls_version REGEX "^#define SKETCHLS_VERSION_")
list(TRANSFORM sketchls_version REPLACE "^.* " "")
list(JOIN sketchls_version "." sketchls_version)

# A subproject's VERSION would become the CMAKE_PROJECT_VERSION of a parent that has none.
set(sketchls_version_argument "")
if(CMAKE_CURRENT_SOURCE_DIR STREQUAL CMAKE_SOURCE_DIR)
  set(sketchls_version_argument VERSION ${sketchls_version})
endif()
project(sketchls ${sketchls_version_argument} LANGUAGES CXX
        DESCRIPTION "Sketched least squares on Eigen")

option(SKETCHLS_OPENMP "Use OpenMP where the toolchain has it" ON)
option(SKETCHLS_MPI "Define sketchls::mpi where MPI is found" ON)
option(SKETCHLS_INSTALL "Add the install rules" ${PROJECT_IS_TOP_LEVEL})
option(SKETCHLS_INSTALL_FIT "Build sketchls-fit for any processor, and install it too" OFF)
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
# A parent's warning flags are meant for its own code, so to a parent these are system headers.
set(sketchls_system SYSTEM)
if(PROJECT_IS_TOP_LEVEL)
  set(sketchls_system "")
endif()
target_include_directories(sketchls ${sketchls_system}
                           INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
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

if(SKETCHLS_BUILD_TESTS OR SKETCHLS_BUILD_EXAMPLES OR SKETCHLS_BUILD_BENCHMARKS
   OR SKETCHLS_INSTALL_FIT)
  include(cmake/programs.cmake)
endif()
sketchls_add_compiled_target() # after that, so that it gets the flags of our own programs
if(SKETCHLS_BUILD_EXAMPLES)
  add_subdirectory(examples)
elseif(SKETCHLS_BUILD_TESTS OR SKETCHLS_INSTALL_FIT)
  add_subdirectory(examples EXCLUDE_FROM_ALL) # only those that are run or installed are built
endif()
if(SKETCHLS_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(SKETCHLS_BUILD_BENCHMARKS)
  add_subdirectory(bench)
endif()

if(SKETCHLS_INSTALL)
  include(cmake/install.cmake)
  if(PROJECT_IS_TOP_LEVEL) # a build has one CPack configuration, and it is the parent's
    include(cmake/packages.cmake)
  endif()
elseif(SKETCHLS_INSTALL_FIT)
  message(FATAL_ERROR "SKETCHLS_INSTALL_FIT needs SKETCHLS_INSTALL=ON")
endif()
