// Noticing that the process is the child of a fork(), in which the parent's threads do not exist.
#pragma once

#include <sketchls/core/build.hpp>

#if defined(_OPENMP) && (defined(__unix__) || defined(__APPLE__))
#include <pthread.h>
#endif

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Whether this thread called fork() and is now in the child. It is the only thread that a child
/// inherits, so no other can have left a team behind.
inline bool& came_through_fork() {
  thread_local bool forked = false;
  return forked;
}

#if defined(_OPENMP) && (defined(__unix__) || defined(__APPLE__))
// The handler is registered when the program starts, since the parent may use OpenMP and fork
// before it first calls this library.
inline const int fork_handler_error =
    pthread_atfork(nullptr, nullptr, [] { came_through_fork() = true; });
#endif

}  // namespace sketchls::inline SKETCHLS_ABI::detail
