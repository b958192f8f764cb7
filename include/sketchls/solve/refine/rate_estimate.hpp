// How fast conjugate gradients is converging, and so how many more steps it needs.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/factor/sparse/sequence.hpp>
#include <sketchls/solve/refine/stopping_rule.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The norms of one right-hand side's gradient through a run of conjugate gradients. They do not
/// fall steadily, so the least so far stands for each.
class RateEstimate {
 public:
  void restart(double norm) { least_.assign(1, norm); }
  void add(double norm) { least_.push_back(std::min<double>(least_.back(), norm)); }
  [[nodiscard]] double least() const { return least_.back(); }
  [[nodiscard]] Index steps() const { return std::ssize(least_) - 1; }

  /// The steps to reach `target`, at the rate of the latter half of the run. A run that is nearly
  /// there is still charged for some gain, or one that had come to a halt would seem almost done.
  [[nodiscard]] double steps_to(double target) const {
    const Index window = steps() - steps() / 2;
    const double rate = std::log(least_[steps() / 2] / least_.back()) / static_cast<double>(window);
    return rate > 0 ? std::log(std::max<double>(least_.back() / target, least_plain_gain)) / rate
                    : unlimited;
  }

 private:
  std::vector<double> least_;
};

/// The steps after which a rate can be believed. The diagonal shows its rate at once, but a
/// factor's outlying eigenvalues take some steps to find.
inline constexpr Index steps_to_judge_the_diagonal = 8;
inline constexpr Index steps_to_judge_a_factor = 32;

/// The most that a factor may cost, in steps, once that many have been taken. A rate can mislead
/// while the iteration is on a plateau, so what is spent on its word is bounded by what is known.
inline double most_to_spend(Index steps) {
  constexpr double times_the_steps = 8;
  constexpr double first_factor = 320;
  return times_the_steps * static_cast<double>(steps) + first_factor;
}

/// When an iteration should give way to something better.
struct StepBudget {
  /// It gives way if it would need more steps than this. Steps that `max_iterations` does not leave
  /// count several times.
  double steps = unlimited;
  Index judged_after = steps_to_judge_the_diagonal;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
