// The parallel loop. Work is cut into tasks that depend on the problem alone and partial results
// are combined in task order, so the number of threads never changes a bit of a result.
#pragma once

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstddef>
#include <sketchls/core/scalar.hpp>
#include <sketchls/core/team.hpp>

#ifdef _OPENMP
#include <omp.h>
#endif

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Caps the threads of every loop that this thread starts while it lives. 0 changes nothing.
class ThreadLimit {
 public:
  explicit ThreadLimit(int threads) : previous_(current()) {
    if (threads > 0) current() = threads;
  }
  ~ThreadLimit() { current() = previous_; }
  ThreadLimit(const ThreadLimit&) = delete;
  ThreadLimit& operator=(const ThreadLimit&) = delete;

  static int& current() {
    thread_local int limit = 0;
    return limit;
  }

 private:
  int previous_;
};

/// Threads for `tasks` tasks. Inside a parallel region, ours or the user's, there is one.
inline int team_size([[maybe_unused]] Index tasks) {
#ifdef _OPENMP
  if (tasks < 2 || lost_threads_in_fork() || omp_in_parallel() != 0) return 1;
  const int limit = ThreadLimit::current();
  return static_cast<int>(std::min<Index>(tasks, limit > 0 ? limit : omp_get_max_threads()));
#else
  return 1;
#endif
}

/// One Scratch for each thread. Every loop has its own type, and a std::vector of each would
/// lengthen a user's build by half a second.
template <std::default_initializable Scratch>
class ThreadScratch {
 public:
  explicit ThreadScratch(int threads) : items_(new Scratch[static_cast<std::size_t>(threads)]()) {}
  ThreadScratch(const ThreadScratch&) = delete;
  ThreadScratch& operator=(const ThreadScratch&) = delete;
  ~ThreadScratch() { delete[] items_; }

  Scratch& operator[](int thread) const { return items_[thread]; }

 private:
  Scratch* items_;
};

/// Runs body(task) for task = 0 … tasks − 1, in any order.
template <std::invocable<Index> Body>
void parallel_for(Index tasks, const Body& body) {
  const auto work = [&](int, Index task) { body(task); };
  run_loop({tasks, TaskRef(&work), nullptr}, team_size(tasks));
}

/// Runs body(scratch, task), where each thread has its own Scratch and reuses it.
template <std::default_initializable Scratch, std::invocable<Scratch&, Index> Body>
void parallel_for(Index tasks, const Body& body) {
  const int threads = team_size(tasks);
  const ThreadScratch<Scratch> scratch(threads);
  const auto work = [&](int thread, Index task) { body(scratch[thread], task); };
  run_loop({tasks, TaskRef(&work), nullptr}, threads);
}

/// Runs body(scratch, task) in parallel, and after each combine(scratch, task) in task order.
template <std::default_initializable Scratch, std::invocable<Scratch&, Index> Body,
          std::invocable<Scratch&, Index> Combine>
void parallel_reduce(Index tasks, const Body& body, const Combine& combine) {
  const int threads = team_size(tasks);
  const ThreadScratch<Scratch> scratch(threads);
  const auto work = [&](int thread, Index task) { body(scratch[thread], task); };
  const auto finish = [&](int thread, Index task) { combine(scratch[thread], task); };
  const TaskRef in_order(&finish);
  run_loop({tasks, TaskRef(&work), &in_order}, threads);
}

/// A task that reads fewer entries than this is not worth waking a thread for.
inline constexpr Index least_task_entries = 32768;
/// Nor is one of fewer multiply-adds than this.
inline constexpr Index least_task_work = Index{1} << 18;

/// [0, total) cut into nearly equal chunks.
class Chunks {
 public:
  /// Chunks hold at least about `least` items and start at multiples of `align`. Their number is
  /// at most `most` and a power of two where it can be, which divides evenly among common teams.
  Chunks(Index total, Index least, Index align = 1, Index most = 64) : total_(total) {
    const Index wanted = std::clamp<Index>(total / std::max<Index>(least, 1), 1, most);
    const auto count = static_cast<Index>(std::bit_floor(static_cast<std::size_t>(wanted)));
    step_ = std::max<Index>(round_up(ceil_div(total, count), align), 1);
  }

  [[nodiscard]] Index count() const { return ceil_div(total_, step_); }
  [[nodiscard]] Index begin(Index chunk) const { return chunk * step_; }
  [[nodiscard]] Index size(Index chunk) const {
    return std::min<Index>(step_, total_ - begin(chunk));
  }
  [[nodiscard]] Index end(Index chunk) const { return begin(chunk) + size(chunk); }

 private:
  Index total_;
  Index step_ = 1;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
