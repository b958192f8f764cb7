// Models with effects and robust errors, written out with explicit indicators and the textbook's
// formulas.
#pragma once

#include <map>
#include <random>
#include <vector>

#include "model/model_support.hpp"

namespace support {

using Labels = std::vector<int>;

inline Labels random_labels(Index n, int levels, std::uint64_t seed) {
  std::mt19937_64 engine(seed);
  Labels labels(n);
  for (int& label : labels) label = static_cast<int>(engine() % levels);
  return labels;
}

/// X, and then a column for each label of each set.
template <class T>
Dense<T> with_indicators(const Dense<T>& X, const std::vector<Labels>& sets) {
  Dense<T> design = X;
  for (const Labels& labels : sets) {
    const Index first = design.cols();
    design.conservativeResizeLike(Dense<T>::Zero(X.rows(), first + std::ranges::max(labels) + 1));
    for (Index i = 0; i < X.rows(); ++i) design(i, first + labels[i]) = 1;
  }
  return design;
}

inline std::vector<sketchls::Groups> groups_of(const std::vector<Labels>& sets) {
  return {sets.begin(), sets.end()};
}

/// The variance of each estimate, intercept first, with no small-sample correction. An estimate is
/// a weighted sum of y, and `regress` finds those weights one row at a time.
template <class T>
Eigen::VectorXd clustered_variances(const Dense<T>& X, const Column<T>& y,
                                    const Eigen::VectorXd& weights, const Labels& clusters,
                                    double leverage_power = 0) {
  const Regression<T> fit = regress(X, y, weights);
  std::map<int, Column<T>> residuals;
  for (Index i = 0; i < X.rows(); ++i) {
    T residual = y[i] - fit.estimates[0];
    for (Index j = 0; j < X.cols(); ++j) residual -= X(i, j) * fit.estimates[j + 1];
    residuals.try_emplace(clusters[i], Column<T>::Zero(X.rows())).first->second[i] =
        residual / static_cast<Real<T>>(std::pow(1 - fit.leverages[i], leverage_power));
  }
  Eigen::VectorXd variances = Eigen::VectorXd::Zero(X.cols() + 1);
  for (const auto& [label, own] : residuals)
    variances += regress(X, own, weights).estimates.cwiseAbs2().template cast<double>();
  return variances;
}

}  // namespace support
