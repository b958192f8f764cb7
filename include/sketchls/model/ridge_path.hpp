// Ridge regression for many ridges at once, with the leave-one-out error of each.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <concepts>
#include <initializer_list>
#include <iterator>
#include <sketchls/model/ridge/ridge_spectrum.hpp>
#include <sketchls/solve/driver/driver.hpp>
#include <string_view>
#include <vector>

namespace sketchls {

/// A list of ridges: a braced list, a std::vector or an Eigen vector. An empty one asks for the
/// default grid.
class Ridges {
 public:
  Ridges() = default;
  Ridges(std::initializer_list<double> list) : values_(list) {}

  template <class R>
    requires requires(const R& range) {
      { *std::begin(range) } -> std::convertible_to<double>;
    }
  Ridges(const R& range) {  // NOLINT(misc-explicit-constructor): it stands for any such list
    for (const auto value : range) values_.push_back(static_cast<double>(value));
  }

  [[nodiscard]] const std::vector<double>& values() const { return values_; }

 private:
  std::vector<double> values_;
};

/// Look at ok() first. Each list has an item for each ridge, in the order given.
template <Number T>
struct RidgePath {
  Status status = Status::not_solved;
  Eigen::VectorXd ridges;
  /// A column for each ridge.
  Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> coefficients;
  Eigen::Matrix<T, Eigen::Dynamic, 1> intercepts;
  /// The weighted mean of the squared errors with which each row is predicted by a fit to the
  /// others.
  Eigen::VectorXd loo_errors;
  /// The index of the ridge with the least of those.
  Index best = 0;

  [[nodiscard]] bool ok() const { return status == Status::success; }
};

}  // namespace sketchls

namespace sketchls::inline SKETCHLS_ABI {
namespace detail {

inline constexpr std::string_view ridge_caller = "ridge_path";

/// Four to a decade, from one that shrinks nothing noticeably to one that leaves a hundredth.
inline Vector<double> default_ridges(const Vector<double>& sigmas, Index rows) {
  constexpr double per_decade = 4;
  constexpr double margin = 2;  // decades
  constexpr double most_decades = 300;
  if (sigmas.size() == 0) return Vector<double>::Ones(1);
  const auto step_of = [&](double decades) {
    return static_cast<Index>(
        std::round(per_decade * std::clamp<double>(decades, -most_decades, most_decades)));
  };
  // The best ridge is about the noise over the signal in one row, so it does not grow with σ².
  const Index first = step_of(2 * std::log10(sigmas[sigmas.size() - 1]) -
                              std::log10(static_cast<double>(rows)) - margin);
  Vector<double> ridges(step_of(2 * std::log10(sigmas[0]) + margin) - first + 1);
  for (Index c = 0; c < ridges.size(); ++c)
    ridges[c] = std::pow(10, static_cast<double>(first + c) / per_decade);
  return ridges;
}

inline void require_path(const std::vector<double>& ridges, const ModelOptions& options) {
  for (const double ridge : ridges) {
    if (!is_finite(ridge) || ridge < 0)
      fail(ridge_caller, "a ridge must be finite and not negative, but one is ", ridge);
  }
  if (options.solver.ridge > 0)
    fail(ridge_caller, "the ridges go in the list, not in solver.ridge");
  if (options.standard_errors || is_robust(options))
    fail(ridge_caller, "ridge estimates are biased, so they have no standard errors");
  if (options.solver.method == Method::iterative)
    fail(ridge_caller, "Method::iterative makes no factor, which a path needs");
  if (!options.absorb.empty())
    fail(ridge_caller, "leave-one-out errors are not supported with absorbed effects");
}

template <Number T>
void add_coefficients(RidgePath<T>& path, const RidgeSpectrum<T>& spectrum,
                      const Totals<T>& totals) {
  Matrix<T> kept(spectrum.sigmas.size(), path.ridges.size());
  for (Index c = 0; c < kept.cols(); ++c) {
    for (Index j = 0; j < kept.rows(); ++j) {
      kept(j, c) = static_cast<T>(spectrum.kept(j, std::sqrt(path.ridges[c])) *
                                  spectrum.coordinates[j] / totals.y_scale);
    }
  }
  const Matrix<T> X = product<T>(tile_of(spectrum.W), tile_of(kept));
  path.coefficients = X;
  path.intercepts.setConstant(X.cols(), totals.y_centre);
  add_product(tile_of(path.intercepts), tile_of(X).transposed(), tile_of(totals.centres), -1);
  if (!all_finite(X) || !all_finite(path.intercepts.data(), X.cols()))
    path.status = Status::out_of_range;
}

template <Number T>
RidgePath<T> path_of(CentredProblem<T>& data, const std::vector<double>& ridges,
                     ModelOptions options) {
  options.solver.epsilon = 0;
  Monitor monitor(options.solver);
  Problem<T> problem(ridge_caller, data.A(), data.b(), options.solver, monitor);
  problem.request = centred_request(data.totals, options);
  problem.request.least_norm = LeastNorm::required;
  data.totals.y_scale = problem.b_scale(0);
  const auto [fit, factorization] = solve(problem, {.need = Need::inverse});
  const DenseFactorization<T>& exact = *factorization->dense();
  RidgePath<T> path;
  path.status = fit.status;
  if (!path.ok()) return path;
  const auto spectrum = ridge_spectrum(exact.factor);
  if (!spectrum) {
    path.status = Status::out_of_range;
    return path;
  }
  path.ridges = ridges.empty() ? default_ridges(spectrum->sigmas, data.totals.rows_used)
                               : Vector<double>::Map(ridges.data(), std::ssize(ridges)).eval();
  add_coefficients(path, *spectrum, data.totals);
  monitor.start_refining(fit.method);
  const Vector<double> squares = monitor.watch_pass([&](Watch* watch) {
    return leave_one_out_squares(data, *spectrum, path.ridges, options, exact.leverage_rounding(),
                                 watch);
  });
  if (monitor.cancelled()) path.status = Status::cancelled;
  path.loo_errors = squares / data.totals.weight / data.totals.y_scale / data.totals.y_scale;
  path.best = std::min_element(squares.data(), squares.data() + squares.size()) - squares.data();
  return path;
}

template <Number T>
RidgePath<T> weighted_path(const Predictors<T>& X, const Blocks<T>& y, const RowWeights<T>& weights,
                           const Ridges& ridges, const ModelOptions& options) {
  require_path(ridges.values(), options);
  require_regression(ridge_caller, X, y, weights, options);
  if (weights.positive < 2) fail(ridge_caller, "leaving one row out needs two rows with weight");
  CentredProblem<T> data(ridge_caller, X, y, weights, options.intercept);
  return path_of(data, ridges.values(), options);
}
SKETCHLS_DETAIL_ENTRY_POINT(weighted_path);

}  // namespace detail

/// What fit_linear_model gives for each of the ridges, and its exact leave-one-out error. It takes
/// one factorisation and one more pass of about 2nd(d + 2·ridges) operations, for sparse X too.
/// Throws std::invalid_argument as fit_linear_model does, if a ridge is negative or not finite, and
/// if the options ask for standard errors or absorbed effects.
template <MatrixLike MatX, MatrixLike VecY, DenseLike Weights>
  requires HasScalar<VecY, typename MatX::Scalar> &&
           HasScalar<Weights, detail::RealOf<typename MatX::Scalar>>
[[nodiscard]] RidgePath<typename MatX::Scalar> ridge_path(const MatX& X, const VecY& y,
                                                          const Weights& weights,
                                                          const Ridges& ridges,
                                                          const ModelOptions& options = {}) {
  using T = typename MatX::Scalar;
  const detail::ThreadLimit limit(options.solver.threads);
  const detail::RowWeights<T> roots(detail::ridge_caller, detail::hold(weights).view.tile());
  return detail::with_predictors(
      detail::ridge_caller, X, options.solver, [&](const detail::Predictors<T>& predictors) {
        return detail::weighted_path<T>(predictors, detail::hold(y).view, roots, ridges, options);
      });
}

/// The same with every weight 1.
template <MatrixLike MatX, MatrixLike VecY>
  requires HasScalar<VecY, typename MatX::Scalar>
[[nodiscard]] RidgePath<typename MatX::Scalar> ridge_path(const MatX& X, const VecY& y,
                                                          const Ridges& ridges = {},
                                                          const ModelOptions& options = {}) {
  using T = typename MatX::Scalar;
  const detail::ThreadLimit limit(options.solver.threads);
  return detail::with_predictors(
      detail::ridge_caller, X, options.solver, [&](const detail::Predictors<T>& predictors) {
        return detail::weighted_path<T>(predictors, detail::hold(y).view,
                                        detail::RowWeights<T>(X.rows()), ridges, options);
      });
}

}  // namespace sketchls::inline SKETCHLS_ABI
