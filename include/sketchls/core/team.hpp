// Sharing tasks among OpenMP's threads. It needs only OpenMP 2.0.
#pragma once

#include <algorithm>
#include <atomic>
#include <concepts>
#include <cstddef>
#include <exception>
#include <sketchls/core/backoff.hpp>
#include <sketchls/core/error.hpp>
#include <sketchls/core/fork.hpp>
#include <sketchls/core/scalar.hpp>
#include <thread>
#include <vector>

#ifdef _OPENMP
#include <omp.h>
#endif

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A reference to a callable. It keeps the OpenMP code out of every instantiation of the loops.
class TaskRef {
 public:
  template <std::invocable<int, Index> Body>
  explicit TaskRef(const Body* body)
      : body_(body), call_([](const void* erased, int thread, Index task) {
          (*static_cast<const Body*>(erased))(thread, task);
        }) {}

  void operator()(int thread, Index task) const { call_(body_, thread, task); }

 private:
  const void* body_;
  void (*call_)(const void*, int, Index);
};

/// A loop: work(member, task) for each task, then combine(member, task) in task order, if there is
/// one. A member of the team starts no task until its last one has been combined.
struct Loop {
  Index tasks;
  TaskRef work;
  const TaskRef* combine;
};

#ifdef _OPENMP
/// One parallel region, whose threads take a loop's tasks in order. A thread that waits too long
/// for its turn to combine ends the region early, so that the caller can think again.
class Region {
 public:
  Region(const Loop& loop, Index first, int threads)
      : loop_(loop), members_(static_cast<std::size_t>(threads)), next_(first), turn_(first) {}

  /// Returns the first task that is not done. Rethrows an exception from a task.
  Index run(Backoff& backoff) {
    const double start = seconds_now();
    if (came_through_fork()) {
      // GCC's OpenMP would wait for ever for the threads that it kept in the parent. It starts new
      // ones for a nested region, and an outer region of one thread wakes none.
#pragma omp parallel num_threads(1)
      start_team();
    } else {
      start_team();
    }
    const double now = seconds_now();
    for (const Member& member : members_) {
      if (member.error) std::rethrow_exception(member.error);
    }
    backoff.record(serial_seconds(), now - start, now);

    const Index end = std::min<Index>(next_, loop_.tasks);
    for (Index task = turn_; loop_.combine != nullptr && task < end; ++task) {
      const auto holder = std::find_if(members_.begin(), members_.end(),
                                       [&](const Member& member) { return member.last == task; });
      (*loop_.combine)(static_cast<int>(holder - members_.begin()), task);
    }
    return end;
  }

 private:
  struct Member {
    Index last = -1;
    Index tasks = 0;
    double seconds = 0;  // in tasks, not in waiting
    std::exception_ptr error;
  };

  void start_team() {
#pragma omp parallel num_threads(static_cast<int>(members_.size()))
    join(omp_get_thread_num());
  }

  // No exception may leave a parallel region by itself.
  void join(int thread) {
    Member member;
#if SKETCHLS_DETAIL_EXCEPTIONS
    try {
      take_tasks(thread, member);
    } catch (...) {
      member.error = std::current_exception();
      stopped_ = true;
    }
#else
    take_tasks(thread, member);
#endif
    members_[thread] = member;
  }

  void take_tasks(int thread, Member& member) {
    const auto timed = [&](const TaskRef& step) {
      const double start = seconds_now();
      step(thread, member.last);
      member.seconds += seconds_now() - start;
    };
    while (!stopped_ && (member.last = next_++) < loop_.tasks) {
      timed(loop_.work);
      ++member.tasks;
      if (loop_.combine == nullptr || !await_turn(member)) continue;
      timed(*loop_.combine);
      ++turn_;
    }
  }

  // The thread in front should be at most a task behind, unless it has lost its core.
  bool await_turn(const Member& member) {
    constexpr double least_patience = 100e-6;  // seconds; more than a new region costs
    const double deadline =
        seconds_now() + least_patience + member.seconds / static_cast<double>(member.tasks);
    while (turn_ != member.last) {
      if (seconds_now() > deadline) stopped_ = true;
      if (stopped_) return false;
      std::this_thread::yield();
    }
    return true;
  }

  // How long the caller alone would have taken. A thread that loses its core within a task seems
  // to work all that time, so no task counts for more than the caller's average.
  [[nodiscard]] double serial_seconds() const {
    const Member& caller = members_.front();
    double sum = 0;
    for (const Member& member : members_) {
      const double share =
          static_cast<double>(member.tasks) / static_cast<double>(std::max<Index>(caller.tasks, 1));
      sum += caller.tasks == 0 ? member.seconds
                               : std::min<double>(member.seconds, share * caller.seconds);
    }
    return sum;
  }

  Loop loop_;
  std::vector<Member> members_;
  std::atomic<Index> next_;
  std::atomic<Index> turn_;  // the next task to combine
  std::atomic<bool> stopped_ = false;
};
#endif

/// Runs a loop on up to `threads` threads, or on this one while they are found not to pay.
inline void run_loop(const Loop& loop, [[maybe_unused]] int threads) {
  for (Index task = 0; task < loop.tasks;) {
#ifdef _OPENMP
    if (threads > 1 && task + 1 < loop.tasks && !Backoff::current().is_paused(seconds_now())) {
      task = Region(loop, task, threads).run(Backoff::current());
      continue;
    }
#endif
    loop.work(0, task);
    if (loop.combine != nullptr) (*loop.combine)(0, task);
    ++task;
  }
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
