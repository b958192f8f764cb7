// What was measured on one sparse problem, and the rules by which it is judged.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "support/sparse/child.hpp"
#include "support/sparse/flags.hpp"

namespace bench {

/// No ratio counts for more than this, so that one lopsided win cannot carry the mean.
inline constexpr double largest_counted_ratio = 4;

inline Job our_job(Row row) {
  constexpr Job jobs[] = {Job::lstsq, Job::lstsq_without_rank, Job::refactorize, Job::covariance,
                          Job::variances};
  return jobs[static_cast<std::size_t>(row)];
}

/// The rival's time ÷ ours. It is 0 if we failed, and infinite if every rival did.
struct Speedup {
  enum class Bound : std::uint8_t { exact, at_least, at_most };

  double value = 0;
  Bound bound = Bound::exact;
  Job rival = Job::cholmod;
};

class Standings {
 public:
  Standings(std::string problem_name, const SparseProblem& problem)
      : name(std::move(problem_name)),
        rows(problem.A.rows()),
        cols(problem.A.cols()),
        entries(problem.A.nonZeros()),
        norm_of_b_(problem.b.norm()),
        least_residual_(norm_of_b_) {}

  void add(const Measurement& run) {
    runs_.push_back(run);
    // A huge x can seem to do better than the least, by rounding alone.
    if (run.has_x)
      least_residual_ = std::min(least_residual_, run.residual + run.residual_rounding);
  }

  [[nodiscard]] double least_residual() const { return least_residual_; }

  /// Whether it finished and, if it gave an x, reached the least residual that any solver did.
  [[nodiscard]] bool counts(const Measurement& run) const {
    const double allowed = (1 + residual_tolerance) * least_residual_ + rounding * norm_of_b_;
    return run.finished() && (!run.has_x || run.residual <= allowed);
  }

  /// The fastest run that counts; failing that the longest that was stopped; failing that any.
  [[nodiscard]] std::optional<Measurement> best(Job job) const {
    const auto order = [&](const Measurement& run) {
      if (counts(run)) return std::pair(0, run.seconds);
      return run.stopped() ? std::pair(1, -run.seconds) : std::pair(2, run.seconds);
    };
    std::optional<Measurement> found;
    for (const Measurement& run : runs_) {
      if (run.order.job == job && (!found || order(run) < order(*found))) found = run;
    }
    return found;
  }

  /// Infinite if no run of it counts.
  [[nodiscard]] double seconds(Job job) const {
    const auto run = best(job);
    return run && counts(*run) ? run->seconds : std::numeric_limits<double>::infinity();
  }

  /// Ours, or else SuiteSparseQR's.
  [[nodiscard]] std::optional<Index> rank() const {
    for (const Job job : {Job::lstsq, Job::lstsq_without_rank, Job::suitesparse_qr}) {
      const auto run = best(job);
      if (run && counts(*run) && run->summary.rank != sketchls::Summary::unknown_rank)
        return run->summary.rank;
    }
    return std::nullopt;
  }

  /// A problem whose rank no one found is not known to be deficient.
  [[nodiscard]] bool is_deficient() const { return rank() && *rank() < std::min(rows, cols); }

  /// LSCG tells no rank, so on a deficient problem it races only a call that asks for none.
  [[nodiscard]] std::vector<Job> rivals(Row row) const {
    if (row == Row::refactorize) return {Job::cholmod_refactorize};
    if (row == Row::covariance) return {Job::cholmod_covariance};
    if (row == Row::variances) return {Job::factorize};
    if (row == Row::solve && is_deficient()) return {Job::cholmod, Job::suitesparse_qr};
    return {Job::cholmod, Job::suitesparse_qr, Job::lscg};
  }

  /// Against the best rival. Empty if one side did not run, or if neither came to an end.
  [[nodiscard]] std::optional<Speedup> speedup(Row row) const {
    const auto ours = best(our_job(row));
    if (!ours) return std::nullopt;
    if (!counts(*ours) && !ours->stopped()) return Speedup{};
    std::optional<Measurement> rival;
    bool any_ran = false;
    for (const Job job : rivals(row)) {
      const auto run = best(job);
      any_ran = any_ran || run.has_value();
      if (!run || !(counts(*run) || run->stopped())) continue;
      if (!rival || run->seconds < rival->seconds) rival = run;
    }
    if (!any_ran || (ours->stopped() && (!rival || rival->stopped()))) return std::nullopt;
    if (!rival) return Speedup{std::numeric_limits<double>::infinity()};
    Speedup result{rival->seconds / ours->seconds, Speedup::Bound::exact, rival->order.job};
    if (ours->stopped()) result.bound = Speedup::Bound::at_most;
    if (rival->stopped()) result.bound = Speedup::Bound::at_least;
    return result;
  }

  /// The peak memory of lstsq ÷ CHOLMOD's.
  [[nodiscard]] std::optional<double> memory_ratio() const {
    const auto ours = best(Job::lstsq);
    const auto theirs = best(Job::cholmod);
    if (!ours || !theirs || !ours->finished() || theirs->peak_bytes <= 0) return std::nullopt;
    return ours->peak_bytes / theirs->peak_bytes;
  }

  std::string name;
  Index rows;
  Index cols;
  Index entries;

 private:
  /// A residual within this of the least leaves Ax within 5e-5·‖r‖ of the best fit.
  static constexpr double residual_tolerance = 1e-9;
  /// Far above what rounding leaves of a residual that should be 0, relative to ‖b‖.
  static constexpr double rounding = 1e-11;

  double norm_of_b_;
  double least_residual_;
  std::vector<Measurement> runs_;
};

}  // namespace bench
