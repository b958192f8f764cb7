#include "fit/program/estimate.hpp"

#include <cmath>
#include <sketchls/model/fit_glm.hpp>
#include <sketchls/model/fit_linear_model.hpp>
#include <sketchls/model/ridge_path.hpp>
#include <sketchls/solve/bounded_lstsq.hpp>

#include "fit/input/limits.hpp"
#include "fit/input/number.hpp"

namespace fit {
namespace {

using Eigen::VectorXd;

/// The rows of [1 X] times their roots, and below them those of the ridge, which spares the
/// intercept.
Eigen::MatrixXd written_out(const View<double>& X, const VectorXd& roots, Index ones,
                            double ridge) {
  Eigen::MatrixXd A = Eigen::MatrixXd::Zero(X.rows() + (ridge > 0 ? X.cols() : 0), ones + X.cols());
  if (ones > 0) A.col(0).head(X.rows()) = roots;
  A.topRightCorner(X.rows(), X.cols()) = roots.asDiagonal() * X;
  if (ridge > 0) A.bottomRightCorner(X.cols(), X.cols()).diagonal().setConstant(std::sqrt(ridge));
  return A;
}

SparseRows written_out(const Eigen::Map<const SparseRows>& X, const VectorXd& roots, Index ones,
                       double ridge) {
  SparseRows A(X.rows() + (ridge > 0 ? X.cols() : 0), ones + X.cols());
  A.reserve(X.nonZeros() + A.rows());
  for (Index i = 0; i < A.rows(); ++i) {
    A.startVec(i);
    if (i >= X.rows()) {
      A.insertBack(i, ones + i - X.rows()) = std::sqrt(ridge);
      continue;
    }
    if (ones > 0) A.insertBack(i, 0) = roots[i];
    for (Eigen::Map<const SparseRows>::InnerIterator entry(X, i); entry; ++entry)
      A.insertBack(i, ones + entry.col()) = roots[i] * entry.value();
  }
  A.finalize();
  return A;
}

/// With bounds, the regression is solved as a system.
template <class MatX>
Estimate as_nonnegative(const MatX& X, const Regression& data) {
  const sketchls::ModelOptions& options = data.options;
  const VectorXd y = VectorXd::Map(data.y, X.rows());
  VectorXd weights = VectorXd::Ones(X.rows());
  if (data.weights != nullptr) weights = VectorXd::Map(data.weights, X.rows());
  if (weights.isZero(0)) fail("every weight is zero");
  const VectorXd roots = weights.cwiseSqrt();
  const Index ones = options.intercept ? 1 : 0;
  const auto A = written_out(X, roots, ones, options.solver.ridge);
  VectorXd b = VectorXd::Zero(A.rows());
  b.head(X.rows()) = roots.cwiseProduct(y);
  sketchls::Options solver = options.solver;
  solver.ridge = 0;
  VectorXd lower = VectorXd::Zero(A.cols());
  lower.head(ones).setConstant(-HUGE_VAL);
  const auto fit = bounded_lstsq(A, b, lower, HUGE_VAL, solver);

  Model model;
  model.status = fit.status;
  model.method = fit.method;
  model.has_intercept = options.intercept;
  model.intercept = ones > 0 ? fit.x[0] : 0;
  model.coefficients = fit.x.tail(X.cols());
  model.rank = fit.rank;
  model.least_norm = fit.least_norm && (ones == 0 || fit.rank == A.cols());
  model.rows_used = (weights.array() > 0).count();
  model.residual_norm = roots.cwiseProduct(y - model.predict(X)).stableNorm();
  const double centre = options.intercept ? weights.dot(y) / weights.sum() : 0;
  const double spread = (roots.array() * (y.array() - centre)).matrix().stableNorm();
  model.r_squared = 1 - std::pow(model.residual_norm / spread, 2);
  return {std::move(model),
          options.solver.ridge,
          {"no standard errors, since the usual ones do not hold with --nonnegative"}};
}

VectorXd vector_of(std::span<const double> values) {
  return VectorXd::Map(values.data(), std::ssize(values));
}

sketchls::Family library_family(const Family* family) {
  if (family == &binomial_family) return sketchls::Family::binomial;
  return family == &poisson_family ? sketchls::Family::poisson : sketchls::Family::gamma;
}

sketchls::GlmOptions glm_options(const Regression& data) {
  const sketchls::ModelOptions& options = data.options;
  return {.intercept = options.intercept,
          .standard_errors = options.standard_errors,
          .frequency_weights = options.frequency_weights,
          .solver = options.solver,
          .covariance = options.covariance,
          .clusters = options.clusters,
          .absorb = options.absorb,
          .offset = vector_of(data.offsets)};
}

template <class MatX>
Estimate as_model(const MatX& X, Regression& data, const Request& request) {
  const auto rows = static_cast<std::size_t>(X.rows());
  const View<double> y = view(data.y, rows, 1, false);
  const View<double> weights = view(data.weights, data.weights == nullptr ? 0 : rows, 1, false);
  sketchls::ModelOptions& options = data.options;
  Estimate result;
  if (request.choose_ridge) {
    const auto path = data.weights == nullptr
                          ? ridge_path(X, y, sketchls::Ridges(), options)
                          : ridge_path(X, y, weights, sketchls::Ridges(), options);
    std::get<Model>(result.fit).status = path.status;
    if (!path.ok()) return result;
    options.solver.ridge = path.ridges[path.best];
    result.notes.push_back(
        concat("of ", count_of(path.ridges.size(), "ridge"), ", --ridge ",
               format_number(options.solver.ridge).value_or(""),
               " predicts best each row that is left out, with a root mean square error of ",
               rounded(std::sqrt(path.loo_errors[path.best]), 4)));
  }
  result.ridge = options.solver.ridge;
  if (request.family != nullptr) {
    const sketchls::Family family = library_family(request.family);
    result.fit = data.weights == nullptr ? fit_glm(X, y, family, glm_options(data))
                                         : fit_glm(X, y, weights, family, glm_options(data));
  } else {
    result.fit = data.weights == nullptr ? fit_linear_model(X, y, options)
                                         : fit_linear_model(X, y, weights, options);
  }
  return result;
}

const char* flag_that_needs_a_factor(const Request& request, const Regression& regression) {
  if (request.nonnegative) return "--nonnegative";
  if (request.choose_ridge) return "--ridge auto";
  if (!regression.options.absorb.empty()) return "--absorb";
  if (!regression.options.clusters.empty()) return "--cluster";
  return request.robust ? "--robust" : nullptr;
}

}  // namespace

VectorXd Estimate::fitted_values(const Predictors& X) const {
  return std::visit([](const auto& own, const auto& rows) { return own.fitted_values(rows); }, fit,
                    X);
}

VectorXd Estimate::predict(const Predictors& X, const std::vector<sketchls::Groups>& groups,
                           std::span<const double> offsets) const {
  return std::visit(
      [&](const auto& rows) {
        return glm() != nullptr ? glm()->predict(rows, groups, vector_of(offsets))
                                : model().predict(rows, groups);
      },
      X);
}

Estimate estimate(Regression regression, const Request& request) {
  return std::visit(
      [&](const auto& X) {
        const auto cols = static_cast<std::size_t>(X.cols());
        const bool is_large =
            cols > limits::factored_columns && sketchls::SparseLike<std::decay_t<decltype(X)>>;
        if (const char* flag = flag_that_needs_a_factor(request, regression);
            flag != nullptr && is_large) {
          fail(flag, " takes at most ", limits::factored_columns, " coefficients, but there are ",
               cols, "; go without it",
               request.nonnegative || request.choose_ridge
                   ? ""
                   : ", or give each large category to --absorb");
        }
        if (request.nonnegative) return as_nonnegative(X, regression);
        // Without a factor there are no standard errors.
        if (is_large) regression.options.standard_errors = false;
        Estimate result = as_model(X, regression, request);
        if (is_large) {
          result.notes.push_back(
              concat("no standard errors, since there are more than ", limits::factored_columns,
                     " coefficients; the others get theirs if a large category goes to --absorb"));
        }
        return result;
      },
      regression.X);
}

}  // namespace fit
