// Generalised linear models by Newton's method in long double, with explicit indicators for the
// effects. It shares nothing with the library.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <random>
#include <sketchls/model/fit_glm.hpp>
#include <stdexcept>
#include <utility>
#include <vector>

#include "model/indicators.hpp"

namespace support {

using Glm = sketchls::GlmModel<double>;
using sketchls::Family;

inline constexpr std::array every_family{Family::binomial, Family::poisson, Family::gamma};

/// A response for each linear predictor. `shape` is the gamma distribution's.
inline Eigen::VectorXd draw_responses(Family family, Eigen::VectorXd predictors, std::uint64_t seed,
                                      double shape = 2) {
  std::mt19937_64 engine(seed);
  for (double& value : predictors) {
    const double mean = std::exp(value);
    if (family == Family::binomial) {
      value = std::bernoulli_distribution(mean / (1 + mean))(engine) ? 1 : 0;
    } else if (family == Family::poisson) {
      value = static_cast<double>(std::poisson_distribution<std::int64_t>(mean)(engine));
    } else {
      value = std::gamma_distribution(shape, mean / shape)(engine);
    }
  }
  return predictors;
}

struct GlmProblem {
  Family family;
  Eigen::MatrixXd X;
  Eigen::VectorXd y;
  Eigen::VectorXd weights = Eigen::VectorXd::Ones(y.size());
  Eigen::VectorXd offset = Eigen::VectorXd::Zero(y.size());
  bool intercept = true;
  double ridge = 0;
  /// The levels that rows of positive weight have must be connected.
  std::vector<Labels> sets = {};

  /// A normal X, and coefficients that give the linear predictor a variance of about 1.
  static GlmProblem random(Family family, Index n, Index d, std::uint64_t seed) {
    const Eigen::MatrixXd X = normal(n, d, seed);
    Eigen::VectorXd predictors = Eigen::VectorXd::Constant(n, 0.3);
    for (Index j = 0; j < d; ++j) predictors += (j % 2 == 0 ? 1 : -0.5) / std::sqrt(d) * X.col(j);
    return {family, X, draw_responses(family, predictors, ~seed)};
  }

  [[nodiscard]] sketchls::GlmOptions options() const {
    return {.intercept = intercept,
            .standard_errors = ridge == 0,
            .solver = {.ridge = ridge},
            .absorb = groups_of(sets),
            .offset = offset};
  }

  [[nodiscard]] Glm fit() const { return fit_glm(X, y, weights, family, options()); }
};

/// The estimates and their classical errors start with the intercept, and leave out the effects.
struct GlmReference {
  Eigen::VectorXd estimates;
  Eigen::VectorXd errors;
  Eigen::VectorXd means;
  double deviance = 0;
  Index rank = 0;
  Index rows_used = 0;
};

/// For a problem of full rank whose likelihood has a maximum.
class NewtonSolver {
 public:
  explicit NewtonSolver(const GlmProblem& problem) : problem_(&problem), rows_(problem.y.size()) {
    const Index n = problem.y.size();
    if (problem.intercept && problem.sets.empty()) add_column([](Index) { return 1.0; }, 0);
    for (Index j = 0; j < problem.X.cols(); ++j)
      add_column([&](Index i) { return problem.X(i, j); }, problem.ridge);
    reported_ = std::ssize(ridges_);
    for (const Labels& labels : problem.sets) {
      std::map<int, Index> sizes;
      for (Index i = 0; i < n; ++i) {
        if (problem.weights[i] > 0) ++sizes[labels[i]];
      }
      if (&labels != problem.sets.data()) sizes.erase(sizes.begin());  // the first set spans it
      for (const auto& level : sizes)
        add_column([&](Index i) { return labels[i] == level.first ? 1.0 : 0.0; }, 0);
    }
  }

  [[nodiscard]] GlmReference solve() const {
    // Newton's method doubles the digits, so after a step this short only rounding is left.
    constexpr Long last_step = 1e-9;
    // Shorter steps are safe, and their gain may be lost in the rounding of the deviance.
    constexpr Long safe_step = 0.01;
    constexpr int most_steps = 200;
    Values x(ridges_.size());
    State now = state_at(x);
    for (int steps = 0; steps < most_steps; ++steps) {
      Values step = solved(now.hessian, now.descent);
      Long length = 0;
      for (const Row& row : rows_) length = std::max(length, std::abs(dot(row, step)));
      const Values start = x;
      const Long before = now.objective;
      for (Long share = 1;; share /= 2) {
        for (std::size_t j = 0; j < x.size(); ++j) x[j] = start[j] + share * step[j];
        now = state_at(x);
        if (now.objective <= before || !(share * length > safe_step)) break;
      }
      if (length < last_step) return reference_at(x);
    }
    throw std::runtime_error("the reference did not converge");
  }

 private:
  using Long = long double;
  using Values = std::vector<Long>;
  using Row = std::vector<std::pair<std::size_t, Long>>;

  struct State {
    Long objective = 0;
    Long deviance = 0;
    Long pearson = 0;
    Values means = {};
    /// Both are those of half the objective. The Hessian is kept by rows, up to its diagonal.
    Values descent = {};
    std::vector<Values> hessian = {};
  };

  /// One row's, before its weight.
  struct Terms {
    Long mean, deviance, score, curvature, information;
  };

  static Long x_log_x(Long x) { return x > 0 ? x * std::log(x) : 0; }

  static Terms terms_of(Family family, Long y, Long predictor) {
    if (family == Family::binomial) {
      const Long odds = std::exp(-std::abs(predictor));
      const Long p = (predictor > 0 ? 1 : odds) / (1 + odds);
      const Long q = (predictor > 0 ? odds : 1) / (1 + odds);
      const Long loss = std::log1p(odds) + (predictor > 0 ? 1 - y : -y) * predictor;
      return {p, 2 * (loss + x_log_x(y) + x_log_x(1 - y)), y * q - (1 - y) * p, p * q, p * q};
    }
    const Long mean = std::exp(predictor);
    if (family == Family::poisson)
      return {mean, 2 * (x_log_x(y) - y * predictor - y + mean), y - mean, mean, mean};
    return {mean, 2 * (y / mean - 1 - std::log(y) + predictor), y / mean - 1, y / mean, 1};
  }

  static Long dot(const Row& row, const Values& x) {
    Long sum = 0;
    for (const auto& [j, entry] : row) sum += entry * x[j];
    return sum;
  }

  /// By Cholesky's method.
  static Values solved(std::vector<Values> L, Values b) {
    for (std::size_t i = 0; i < b.size(); ++i) {
      for (std::size_t j = 0; j <= i; ++j) {
        for (std::size_t k = 0; k < j; ++k) L[i][j] -= L[i][k] * L[j][k];
        L[i][j] = j < i ? L[i][j] / L[j][j] : std::sqrt(L[i][i]);
        b[i] = j < i ? b[i] - L[i][j] * b[j] : b[i] / L[i][i];
      }
    }
    for (std::size_t i = b.size(); i-- > 0;) {
      b[i] /= L[i][i];
      for (std::size_t j = 0; j < i; ++j) b[j] -= L[i][j] * b[i];
    }
    return b;
  }

  template <class Entry>
  void add_column(const Entry& entry_of, double ridge) {
    for (Index i = 0; i < std::ssize(rows_); ++i) {
      if (entry_of(i) != 0) rows_[i].emplace_back(ridges_.size(), entry_of(i));
    }
    ridges_.push_back(ridge);
  }

  /// The Hessian is the observed one, or with `expected` Fisher's information.
  [[nodiscard]] State state_at(const Values& x, bool expected = false) const {
    State state;
    for (std::size_t j = 0; j < x.size(); ++j) {
      state.objective += ridges_[j] * x[j] * x[j];
      state.descent.push_back(-ridges_[j] * x[j]);
      state.hessian.emplace_back(j + 1).back() = ridges_[j];
    }
    for (Index i = 0; i < std::ssize(rows_); ++i) {
      const Long weight = problem_->weights[i];
      const Terms terms =
          terms_of(problem_->family, problem_->y[i], problem_->offset[i] + dot(rows_[i], x));
      state.means.push_back(terms.mean);
      if (weight == 0) continue;
      state.deviance += weight * terms.deviance;
      state.pearson += weight * terms.score * terms.score;
      for (const auto& [j, entry] : rows_[i]) {
        state.descent[j] += weight * terms.score * entry;
        const Long scaled = weight * (expected ? terms.information : terms.curvature) * entry;
        for (const auto& [k, other] : rows_[i]) {
          if (k > j) break;
          state.hessian[j][k] += scaled * other;
        }
      }
    }
    state.objective += state.deviance;
    return state;
  }

  [[nodiscard]] GlmReference reference_at(const Values& x) const {
    const State state = state_at(x, true);
    GlmReference result{Eigen::VectorXd(reported_), Eigen::VectorXd(reported_),
                        Eigen::VectorXd(std::ssize(rows_)), static_cast<double>(state.deviance),
                        std::ssize(x)};
    for (Index i = 0; i < std::ssize(rows_); ++i) {
      result.means[i] = static_cast<double>(state.means[i]);
      result.rows_used += problem_->weights[i] > 0 ? 1 : 0;
    }
    const Long dispersion = problem_->family == Family::gamma
                                ? state.pearson / static_cast<Long>(result.rows_used - result.rank)
                                : 1;
    for (Index j = 0; j < reported_; ++j) {
      result.estimates[j] = static_cast<double>(x[j]);
      if (problem_->ridge > 0) continue;
      Values axis(x.size());
      axis[j] = dispersion;
      result.errors[j] = static_cast<double>(std::sqrt(solved(state.hessian, axis)[j]));
    }
    if (problem_->ridge > 0) result.errors.resize(0);
    return result;
  }

  const GlmProblem* problem_;
  std::vector<Row> rows_;
  /// One for each column.
  Values ridges_;
  Index reported_ = 0;
};

inline GlmReference newton(const GlmProblem& problem) { return NewtonSolver(problem).solve(); }

inline constexpr double newton_tolerance = 1e-10;
/// Standard errors come from the weights before the last step, which is about √u long.
inline constexpr double last_step_tolerance = 1e-6;

inline void expect_reference(const Glm& model, const GlmReference& wanted,
                             double tolerance = newton_tolerance) {
  REQUIRE(model.status == sketchls::Status::success);
  CHECK((model.separating_columns.empty() && model.separated_rows.empty()));
  CHECK(model.rows_used == wanted.rows_used);
  CHECK(relative_error(estimates_of(model), wanted.estimates) < tolerance);
  CHECK(std::abs(model.deviance / wanted.deviance - 1) < tolerance);
  if (wanted.errors.size() == 0) return;
  CHECK(model.rank == wanted.rank);
  CHECK(worst_error(errors_of(model), wanted.errors) < last_step_tolerance);
}

inline void expect_newton(const GlmProblem& problem, double tolerance = newton_tolerance) {
  CAPTURE(problem.family);
  expect_reference(problem.fit(), newton(problem), tolerance);
}

}  // namespace support
