# Every *_test.cpp below this folder is found by itself. Those in mpi/ form a second program, and
# fit/ has its own CMakeLists.txt.
find_package(Catch2 QUIET)
if(NOT Catch2_FOUND)
  message(STATUS "sketchls: skipping the tests, because Catch2 was not found")
  return()
endif()

set(SKETCHLS_TEST_DATA ${PROJECT_SOURCE_DIR}/../shared/data CACHE PATH "Public test data")
set(SKETCHLS_TEST_FILTER "" CACHE STRING "Build only the test files whose path matches this regex")

add_library(sketchls_test_support INTERFACE)
target_include_directories(sketchls_test_support INTERFACE .)
target_link_libraries(sketchls_test_support INTERFACE ${sketchls_solvers} Catch2::Catch2)
target_compile_definitions(sketchls_test_support
                           INTERFACE SKETCHLS_TEST_DATA="${SKETCHLS_TEST_DATA}")

# Link to sketchls_test_main for Catch2, the support headers and main().
if(TARGET Catch2::Catch2WithMain)
  add_library(sketchls_test_main INTERFACE)
  target_link_libraries(sketchls_test_main INTERFACE sketchls_test_support Catch2::Catch2WithMain)
else()
  add_library(sketchls_test_main STATIC EXCLUDE_FROM_ALL support/main.cpp)
  if(NOT MSVC)
    target_compile_options(sketchls_test_main PRIVATE -O0) # large, and little time is spent in it
  endif()
  target_link_libraries(sketchls_test_main PUBLIC sketchls_test_support)
endif()

# Gives ctest two entries for a Catch2 program: its tests tagged [data], and the others.
function(sketchls_add_tests name target)
  add_test(NAME ${name} COMMAND ${target} "~[data]~[.]") # [.] is a hidden test, run on request
  if(NOT IS_DIRECTORY "${SKETCHLS_TEST_DATA}")
    add_test(NAME ${name}.data COMMAND ${CMAKE_COMMAND} -E echo "absent: ${SKETCHLS_TEST_DATA}")
    set_tests_properties(${name}.data PROPERTIES SKIP_REGULAR_EXPRESSION "absent")
  else()
    add_test(NAME ${name}.data COMMAND ${target} "[data]")
    set_tests_properties(${name}.data PROPERTIES SKIP_REGULAR_EXPRESSION "No test cases matched")
  endif()
endfunction()

# Sets `out` to the test files of this folder that match `pattern` and SKETCHLS_TEST_FILTER.
function(find_tests out pattern)
  file(GLOB_RECURSE files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} ${pattern})
  list(FILTER files INCLUDE REGEX "${SKETCHLS_TEST_FILTER}")
  set(${out} ${files} PARENT_SCOPE)
endfunction()

# Each translation unit instantiates Eigen and the kernels again, so all the tests share two.
find_tests(sources *_test.cpp)
list(FILTER sources EXCLUDE REGEX "^(mpi|fit)/")
if(sources)
  add_executable(sketchls_tests ${sources})
  target_link_libraries(sketchls_tests PRIVATE sketchls_test_main)
  set_target_properties(sketchls_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP solvers)
  list(FILTER sources INCLUDE REGEX "^(core|kernel|linalg|sketch|approx)/")
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP sketches)
  sketchls_add_tests(unit sketchls_tests)
endif()

find_tests(sources mpi/*_test.cpp)
if(sources AND NOT TARGET sketchls::mpi)
  message(STATUS "sketchls: skipping the MPI tests, because MPI was not found")
elseif(sources)
  file(GLOB main CONFIGURE_DEPENDS mpi/*main.cpp)
  add_executable(sketchls_mpi_tests ${sources} ${main})
  target_link_libraries(sketchls_mpi_tests PRIVATE sketchls_test_support sketchls::mpi)
  set_target_properties(sketchls_mpi_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP mpi)
  set_source_files_properties(${main} PROPERTIES COMPILE_OPTIONS -O0)
  foreach(ranks 1 2 3)
    add_test(NAME mpi.${ranks} COMMAND ${PROJECT_SOURCE_DIR}/cmake/mpirun-local ${ranks}
                                       $<TARGET_FILE:sketchls_mpi_tests>)
    # A rank that waits for a lost message would otherwise wait for ever. Open MPI leaks memory.
    set(environment MPIEXEC=${MPIEXEC_EXECUTABLE} OMP_WAIT_POLICY=passive
                    ASAN_OPTIONS=detect_leaks=0 OMPI_MCA_mpi_yield_when_idle=1)
    set_tests_properties(mpi.${ranks} PROPERTIES TIMEOUT 300 PROCESSORS ${ranks}
                         ENVIRONMENT "${environment}")
  endforeach()
endif()

foreach(folder fit fuzz docs package)
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${folder}/CMakeLists.txt
     AND "${folder}/" MATCHES "${SKETCHLS_TEST_FILTER}")
    add_subdirectory(${folder})
  endif()
endforeach()
