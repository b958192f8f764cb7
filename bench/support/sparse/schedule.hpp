// Who runs on a sparse problem, in what order and for how long.
#pragma once

#include <algorithm>
#include <cmath>
#include <set>
#include <string>
#include <utility>

#include "support/sparse/standings.hpp"

namespace bench {

class Schedule {
 public:
  Schedule(const Children& children, const FolderFlags& flags, std::string name,
           const SparseProblem& problem)
      : children_(children), flags_(flags), standings_(std::move(name), problem) {
    children.set_problem(problem);
  }

  /// Our job goes first in each row, because it sets the pace and the residual to reach.
  Standings run() {
    for (const Row row : flags_.rows) measure_ours(row);
    std::set<Job> rivals;
    for (const Row row : flags_.rows) {
      if (!is_worth_a_rival(row)) continue;
      for (const Job job : standings_.rivals(row)) rivals.insert(job);
    }
    for (const Job job : rivals) {
      if (job == Job::factorize) {
        measure(job, false, flags_.seconds);
      } else if (flags_.peers) {
        try_peer(job);
      }
    }
    for (int round = 1; round < flags_.rounds; ++round) repeat_the_deciding_runs();
    return standings_;
  }

 private:
  /// Added to a limit, for the code that a first turn loads and the threads that it starts.
  static constexpr double start_up_seconds = 0.05;
  /// Single turns differ by about a quarter, so a run this far behind another will not pass it.
  static constexpr double most_lag = 1.5;
  /// A longer run is steady enough to be made once.
  static constexpr double longest_repeated_seconds = 2;

  void measure(Job job, bool one_thread, double seconds) {
    standings_.add(children_.measure({job, one_thread, std::min(seconds, flags_.seconds),
                                      flags_.seconds, flags_.bytes, standings_.least_residual()}));
  }

  static bool is_whole_solve(Row row) { return row == Row::solve || row == Row::no_rank; }

  void measure_ours(Row row) {
    const auto solve = standings_.best(Job::lstsq);
    if (!is_whole_solve(row) && solve && solve->stopped()) {
      standings_.add(Measurement::failed({our_job(row)}, "not tried, since lstsq was stopped"));
    } else {
      measure(our_job(row), false, flags_.seconds);
    }
  }

  /// The peers of a whole solve always run, since the performance profile shows them too.
  [[nodiscard]] bool is_worth_a_rival(Row row) const {
    const auto ours = standings_.best(our_job(row));
    return is_whole_solve(row) || ours->ending != Measurement::Ending::failed;
  }

  [[nodiscard]] double best_rival_seconds(Row row) const {
    double seconds = flags_.seconds;
    for (const Job job : standings_.rivals(row))
      seconds = std::min(seconds, standings_.seconds(job));
    return seconds;
  }

  /// The time of the fastest solver so far, in the row where that is longest.
  [[nodiscard]] double pace() const {
    double seconds = 0;
    for (const Row row : flags_.rows) {
      if (!is_whole_solve(row)) continue;
      const double fastest = std::min(standings_.seconds(our_job(row)), best_rival_seconds(row));
      seconds = std::max(seconds, fastest);
    }
    return seconds;
  }

  /// On one thread, then on all. CHOLMOD runs to its end, since its memory is wanted. The other
  /// peers are stopped once they can change no counted ratio.
  void try_peer(Job job) {
    const bool is_paced = job == Job::suitesparse_qr || job == Job::lscg;
    const double limit =
        is_paced ? largest_counted_ratio * pace() + start_up_seconds : flags_.seconds;
    measure(job, true, limit);
    measure(job, false, std::min(limit, most_lag * standings_.seconds(job) + start_up_seconds));
  }

  void repeat_the_deciding_runs() {
    std::set<Job> jobs;
    for (const Row row : flags_.rows) {
      jobs.insert(our_job(row));
      for (const Job job : standings_.rivals(row)) {
        if (standings_.seconds(job) <= most_lag * best_rival_seconds(row)) jobs.insert(job);
      }
    }
    for (const Job job : jobs) {
      const double seconds = standings_.seconds(job);
      if (seconds > longest_repeated_seconds) continue;
      measure(job, standings_.best(job)->order.one_thread, most_lag * seconds + start_up_seconds);
    }
  }

  const Children& children_;
  const FolderFlags& flags_;
  Standings standings_;
};

}  // namespace bench
