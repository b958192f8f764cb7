# sketchls-fit. Its readers and writers need these libraries, and of sketchls only its OpenMP.
foreach(package Iconv ZLIB FastFloat fmt)
  find_package(${package} QUIET)
  if(NOT UNIX OR NOT ${package}_FOUND)
    message(STATUS "sketchls: skipping sketchls-fit, because it needs POSIX and ${package}")
    return()
  endif()
endforeach()

file(GLOB io_sources CONFIGURE_DEPENDS
     design/*.cpp formula/*.cpp input/*.cpp matrix/*.cpp output/*.cpp table/*.cpp)
add_library(sketchls_fit_io STATIC ${io_sources})
target_include_directories(sketchls_fit_io PUBLIC ..)
target_link_libraries(sketchls_fit_io PRIVATE Iconv::Iconv ZLIB::ZLIB FastFloat::fast_float
                                              fmt::fmt-header-only sketchls::sketchls)
# One unit compiles in a third of the time, and lets the work on a cell be inlined.
set_target_properties(sketchls_fit_io PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

add_executable(sketchls_fit_read EXCLUDE_FROM_ALL time_read.cpp)
target_link_libraries(sketchls_fit_read PRIVATE sketchls_fit_io)

find_package(CLI11 QUIET)
if(NOT CLI11_FOUND)
  message(STATUS "sketchls: skipping sketchls-fit, because CLI11 was not found")
  return()
endif()
file(GLOB sources CONFIGURE_DEPENDS program/*.cpp)
add_executable(sketchls-fit ${sources})
target_link_libraries(sketchls-fit PRIVATE sketchls_fit_io ${sketchls_solvers} CLI11::CLI11)
# The files that call the library share a unit, since it is slow to compile.
set_target_properties(sketchls-fit PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set_source_files_properties(program/estimate.cpp program/regression.cpp program/solve.cpp
                            PROPERTIES UNITY_GROUP library)
# Optimising these would slow the build and speed up nothing.
set_source_files_properties(program/flags.cpp program/main.cpp PROPERTIES COMPILE_OPTIONS -O0)
