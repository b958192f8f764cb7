// Noticing that the process is the child of a fork(), in which the parent's threads do not exist.
#pragma once

#include <sketchls/core/build.hpp>

#if defined(_OPENMP) && (defined(__unix__) || defined(__APPLE__))
#include <omp.h>
#include <pthread.h>

#include <cstdlib>
#include <string_view>
#endif

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Whether this thread called fork() and is now in the child. It is the only thread that a child
/// inherits, so no other can have left a team behind.
inline bool& came_through_fork() {
  thread_local bool forked = false;
  return forked;
}

/// Whether this process is a child in which any team of threads would hang.
inline bool& lost_threads_in_fork() {
  static bool lost = false;
  return lost;
}

#if defined(_OPENMP) && (defined(__unix__) || defined(__APPLE__))
/// LLVM's OpenMP starts afresh in a child, unless KMP_INIT_AT_FORK is false, as scikit-learn sets
/// it. It then waits for the parent's threads even in a nested region.
inline bool runtime_ignores_fork() {
#ifdef KMP_VERSION_MAJOR
  const char* setting = std::getenv("KMP_INIT_AT_FORK");
  if (setting == nullptr) return false;
  const std::string_view value = setting;
  return value != "TRUE" && value != "true" && value != "1";  // a doubt costs only the threads
#else
  return false;
#endif
}

// The handler is registered when the program starts, since the parent may use OpenMP and fork
// before it first calls this library.
inline const int fork_handler_error = pthread_atfork(nullptr, nullptr, [] {
  came_through_fork() = true;
  if (runtime_ignores_fork()) lost_threads_in_fork() = true;
});
#endif

}  // namespace sketchls::inline SKETCHLS_ABI::detail
