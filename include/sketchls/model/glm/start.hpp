// Where the steps of a generalised linear model start: at the model of the intercept alone, with a
// first step that looks at y itself.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <sketchls/model/glm/likelihood.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The maximum over a constant, or the offset alone if there is none. The outcomes must not all be
/// at one end of their range.
template <std::floating_point T>
Likelihood<T> null_model(const Outcomes<T>& data, bool has_constant, Index d, double ridge) {
  if (!has_constant) return {data, 0, d, ridge};
  const auto mean = [&](const auto& value) {
    return data.template sum<double>(
        [&](double& sum, Index i) { sum += data.weight(i) / data.prior.total * value(i); });
  };
  const double mean_y = mean([&](Index i) { return double{data.y[i]}; });
  Likelihood<T> likelihood(
      data, link_of(data.family, mean_y) - mean([&](Index i) { return data.offset(i); }), d, ridge);
  constexpr int most_steps = 1000;  // one that starts too high moves by 1
  for (int step = 0; step < most_steps && data.offsets->size() > 0 && likelihood.is_in_range();
       ++step) {
    const WorkingProblem<T> working = likelihood.newton_problem(0);
    const double change = data.template sum<double>([&](double& sum, Index i) {
      sum += working.scores[i];
    }) / working.weights.total;
    const Direction<T> direction{Vector<T>::Zero(d), data.each([&](Index) { return change; })};
    const auto size = likelihood.size_of(direction);
    if (likelihood.advance(direction, size, true) == 0 ||
        size.relative < std::sqrt(machine_epsilon<T>))
      break;
  }
  return likelihood;
}

/// The regression of log y, which is far nearer to the solution than one of Newton's steps where y
/// spans many orders of magnitude. The family must have the log link.
template <std::floating_point T>
WorkingProblem<T> first_problem(const Outcomes<T>& data, const Likelihood<T>& likelihood) {
  // A zero counts as a tenth of the least other y, unless that is far below the usual ones.
  constexpr double share_for_zero = 0.1;
  constexpr double deepest_fall = 7;
  struct Logs {
    double sum = 0;
    double count = 0;
    double least = (std::numeric_limits<double>::max)();
    void operator+=(const Logs& other) {
      sum += other.sum;
      count += other.count;
      least = std::min<double>(least, other.least);
    }
  };
  const auto logs = data.template sum<Logs>([&](Logs& sum, Index i) {
    if (data.y[i] > 0) sum += {std::log(data.y[i]), 1, std::log(data.y[i])};
  });
  const double shift =
      logs.count == 0
          ? 1
          : share_for_zero *
                std::exp(std::max<double>(logs.least, logs.sum / logs.count - deepest_fall));
  const auto weight = [&](Index i) {
    return data.weight(i) * (data.family == Family::poisson ? data.y[i] + shift : 1);
  };
  return {data.each([&](Index i) {
            return weight(i) * (std::log(data.y[i] + shift) - likelihood.eta(i));
          }),
          RowWeights<T>(data.each([&](Index i) { return std::sqrt(weight(i)); }))};
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
