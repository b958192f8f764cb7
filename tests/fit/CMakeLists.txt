if(NOT TARGET sketchls_fit_io)
  return()
endif()
find_package(Threads REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *_test.cpp)
if(NOT TARGET sketchls-fit)
  list(FILTER sources EXCLUDE REGEX "/program_[a-z]*_test.cpp$")
endif()
add_executable(sketchls_fit_tests ${sources})
if(TARGET sketchls-fit)
  add_dependencies(sketchls_fit_tests sketchls-fit)
  target_compile_definitions(sketchls_fit_tests PRIVATE SKETCHLS_FIT="$<TARGET_FILE:sketchls-fit>")
endif()
target_link_libraries(sketchls_fit_tests
                      PRIVATE sketchls_fit_io sketchls_test_main Threads::Threads)
target_compile_definitions(sketchls_fit_tests
                           PRIVATE SKETCHLS_FUZZ_CORPUS="${CMAKE_CURRENT_SOURCE_DIR}/fuzz/corpus"
                                   SKETCHLS_FIT_SAMPLES="${CMAKE_CURRENT_SOURCE_DIR}/samples"
                                   SKETCHLS_FIT_FORMULAS="${CMAKE_CURRENT_SOURCE_DIR}/formulas")
# The time is spent in the readers, so optimising the tests would only slow the build.
target_compile_options(sketchls_fit_tests PRIVATE -O0)
set_target_properties(sketchls_fit_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
sketchls_add_tests(fit sketchls_fit_tests)

option(SKETCHLS_BUILD_FUZZERS "Build the libFuzzer targets, which need Clang" OFF)
if(SKETCHLS_BUILD_FUZZERS)
  set(checks -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(sketchls_fit_io PUBLIC ${checks} -fsanitize=fuzzer-no-link)
  target_compile_definitions(sketchls_fit_io PUBLIC _GLIBCXX_ASSERTIONS)
  target_link_options(sketchls_fit_io PUBLIC ${checks} -fsanitize=fuzzer-no-link)
  foreach(reader table formula libsvm matrix_market npy)
    add_executable(fuzz_${reader} fuzz/main.cpp)
    target_compile_definitions(fuzz_${reader} PRIVATE SKETCHLS_FUZZ_TARGET=${reader})
    target_link_libraries(fuzz_${reader} PRIVATE sketchls_fit_io -fsanitize=fuzzer)
  endforeach()
endif()
