# Each NAME.cpp here is a program, built as bin/NAME.
find_package(ZLIB QUIET)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  set(libraries ${sketchls_solvers})
  if(name MATCHES "^mpi_")
    list(APPEND libraries sketchls::mpi)
  elseif(name STREQUAL "fashion_mnist")
    list(APPEND libraries ZLIB::ZLIB)
  endif()
  add_executable(${name} ${source})
  sketchls_link_or_skip(${name} ${libraries})
endforeach()

if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/fit/CMakeLists.txt)
  add_subdirectory(fit)
endif()
