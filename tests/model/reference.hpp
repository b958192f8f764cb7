// Weighted regression by Gram–Schmidt in long double, which shares nothing with the library.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <complex>
#include <type_traits>
#include <vector>

#include "support/matrices.hpp"

namespace support {

/// For a matrix of full rank. The intercept's entries come first.
template <class T>
struct Regression {
  Column<T> estimates;
  Eigen::VectorXd standard_errors;
  Eigen::VectorXd leverages;
  double r_squared = 0;
  double residual_norm = 0;
};

template <class T>
Regression<T> regress(const Dense<T>& X, const Column<T>& y, const Eigen::VectorXd& weights,
                      bool intercept = true, double ridge = 0) {
  using Long =
      std::conditional_t<std::is_same_v<T, Real<T>>, long double, std::complex<long double>>;
  using Values = std::vector<Long>;
  const Index n = X.rows();
  const Index first = intercept ? 1 : 0;
  const Index p = first + X.cols();
  const auto conjugate = [](Long value) { return Eigen::numext::conj(value); };
  const auto squares = [](const Values& values, Index count) {
    long double sum = 0;
    for (Index i = 0; i < count; ++i) sum += std::norm(values[i]);
    return sum;
  };

  // The columns of √w·[1 X y], above the rows of the ridge.
  std::vector<Values> Q(p + 1, Values(n + p));
  Index used = 0;
  for (Index i = 0; i < n; ++i) {
    used += weights[i] > 0 ? 1 : 0;
    for (Index j = 0; j <= p; ++j) {
      const T entry = j == p ? y[i] : (j < first ? T(1) : X(i, j - first));
      Q[j][i] = std::sqrt(static_cast<long double>(weights[i])) * Long(entry);
    }
  }
  for (Index j = first; j < p; ++j) Q[j][n + j] = std::sqrt(static_cast<long double>(ridge));

  std::vector<Values> R(p + 1, Values(p));  // by columns
  const auto project = [&](Index j, Index count) {
    for (Index k = 0; k < 2 * count; ++k) {  // twice is enough
      Long amount = 0;
      for (Index i = 0; i < n + p; ++i) amount += conjugate(Q[k % count][i]) * Q[j][i];
      for (Index i = 0; i < n + p; ++i) Q[j][i] -= amount * Q[k % count][i];
      R[j][k % count] += amount;
    }
  };
  for (Index j = 0; j < p; ++j) {
    project(j, j);
    R[j][j] = std::sqrt(squares(Q[j], n + p));
    for (Long& value : Q[j]) value /= R[j][j];
  }
  project(p, first);
  const long double total = squares(Q[p], n);
  project(p, p);
  const long double unexplained = squares(Q[p], n);

  const auto solved = [&](Values x) {
    for (Index j = p - 1; j >= 0; --j) {
      x[j] /= R[j][j];
      for (Index i = 0; i < j; ++i) x[i] -= R[j][i] * x[j];
    }
    return x;
  };
  Regression<T> result{Column<T>(p), Eigen::VectorXd::Zero(p), Eigen::VectorXd::Zero(n),
                       static_cast<double>(1 - unexplained / total),
                       static_cast<double>(std::sqrt(unexplained))};
  const Values estimates = solved(R[p]);
  for (Index j = 0; j < p; ++j) {
    result.estimates[j] = static_cast<T>(estimates[j]);
    Values axis(p);
    axis[j] = std::sqrt(unexplained / static_cast<long double>(used - p));
    axis = solved(axis);
    for (Index k = 0; k < p; ++k) {
      result.standard_errors[k] =
          std::hypot(result.standard_errors[k], static_cast<double>(std::abs(axis[k])));
    }
    for (Index i = 0; i < n; ++i) result.leverages[i] += static_cast<double>(std::norm(Q[j][i]));
  }
  return result;
}

/// The largest relative error of an entry; infinite if the sizes differ or an entry is NaN.
template <class T>
double worst_error(const Column<T>& found, const Column<T>& wanted) {
  if (found.size() != wanted.size()) return HUGE_VAL;
  double worst = 0;
  for (Index j = 0; j < found.size(); ++j) {
    const double error = found[j] == wanted[j] ? 0 : std::abs((found[j] - wanted[j]) / wanted[j]);
    worst = std::isnan(error) ? HUGE_VAL : std::max(worst, error);
  }
  return worst;
}

}  // namespace support
