// The solver: try a route, refine, and hand over to a safer route if that fails.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <sketchls/solve/planner.hpp>
#include <sketchls/solve/reduced.hpp>
#include <sketchls/solve/refine.hpp>
#include <sketchls/solve/routes.hpp>
#include <string_view>
#include <utility>

namespace sketchls::detail {

template <Number T>
struct Outcome {
  Solution<Matrix<T>> solution;
  Preconditioner<T> preconditioner;
};

inline void require_matching_rows(std::string_view caller, Index A_rows, Index b_rows) {
  if (A_rows != b_rows) fail(caller, "A has ", A_rows, " rows but b has ", b_rows);
}

/// Throws unless the options are valid and the dense factor fits the memory that they allow.
template <Number T>
void require_solvable(std::string_view caller, const Shape& shape, Index sides,
                      const Options& options) {
  require_valid(caller, options);
  constexpr double copies = 4;  // the factor, two threads' shares of it, and one to work in
  const Index rows = std::min<Index>(shape.rows, shape.cols);
  const double bytes =
      copies * static_cast<double>(rows) * static_cast<double>(shape.cols + sides) * sizeof(T);
  if (bytes > static_cast<double>(options.max_memory)) {
    fail(caller, "the dense ", rows, "×", shape.cols, " factor of A needs ", bytes / 1e9,
         " GB with its work space, but max_memory allows ",
         static_cast<double>(options.max_memory) / 1e9, " GB");
  }
}

/// Undoes the scaling of b in x, and fails if x does not survive that.
template <Number T>
void unscale(const Problem<T>& problem, const Factor<T>& factor, Solution<Matrix<T>>& fit) {
  for (Index c = 0; c < fit.x.cols(); ++c) {
    if (problem.factor(c) == 1) continue;
    T* x = fit.x.data() + c * fit.x.rows();
    scale(x, T(1 / problem.factor(c)), fit.x.rows());
    const double b_norm = problem.b_norm(c) / static_cast<double>(problem.factor(c));
    if (fit.ok() && (!all_finite(x, fit.x.rows()) || may_have_underflowed(factor, x, b_norm))) {
      fit.status = Status::out_of_range;
    }
  }
}

/// Refines `start`, which is for the scaled b. `iterations` have been spent already.
template <Number T>
Solution<Matrix<T>> refine(Problem<T>& problem, const Preconditioner<T>& preconditioner,
                           Matrix<T> start, Index iterations) {
  Solution<Matrix<T>> fit;
  fit.x = std::move(start);
  fit.iterations = iterations;
  Refinement<T> refinement(problem, preconditioner, fit.x, fit.iterations);
  fit.status = fit.x.cols() == 0 ? Status::success : refinement.run();
  if (fit.status == Status::out_of_range) {
    problem.require_finite();
    set_zero(tile_of(fit.x));
    return fit;
  }
  fit.checked = true;
  fit.residual_norm = fit.backward_error = fit.epsilon = 0;
  for (Index c = 0; c < fit.x.cols(); ++c) {
    const Side& side = refinement.sides()[c];
    const double residual = std::sqrt(side.square) / static_cast<double>(problem.factor(c));
    fit.residual_norm = joint_norm(fit.residual_norm, residual);
    fit.backward_error = std::max<double>(fit.backward_error, side.backward_error);
    fit.epsilon = std::max<double>(fit.epsilon, side.epsilon);
  }
  unscale(problem, preconditioner.factor, fit);
  return fit;
}

/// Householder QR needs no check, and one that cannot be made is left out.
template <Number T>
Solution<Matrix<T>> solve_unrefined(const Problem<T>& problem, TsqrFactor<T> triangle) {
  const Index d = problem.shape().cols;
  for (Index c = 0; c < problem.sides(); ++c) {
    const RealOf<T> inverse = 1 / problem.factor(c);
    scale(&triangle.rows(0, d + c), T(inverse), triangle.rows.rows());
    triangle.residual_norms[c] *= static_cast<double>(inverse);
  }
  return solve_reduced(triangle, problem.options());
}

/// Says in `fit` which route and factor were used.
template <Number T>
void describe(const Problem<T>& problem, const Preconditioner<T>& preconditioner, Summary& fit) {
  fit.method = preconditioner.route.method;
  fit.seed = problem.options().seed;
  fit.sketch_rows = preconditioner.route.rows;
  fit.passes = problem.passes();
  fit.rank = preconditioner.factor.rank();
  if (preconditioner.factor.cols() > 0) fit.condition = preconditioner.factor.condition();
}

/// Takes an attempt to its end, whether or not it gave a factor.
template <Number T>
Outcome<T> complete(Problem<T>& problem, Attempt<T> attempt, Index iterations = 0) {
  Outcome<T> outcome{{}, std::move(attempt.preconditioner)};
  Solution<Matrix<T>>& fit = outcome.solution;
  if (attempt.status != Status::success) {
    fit.status = attempt.status;
    fit.iterations = iterations;
    fit.x = zeros<Matrix<T>>(problem.shape().cols, problem.sides());
  } else if (attempt.unrefinable) {
    fit = solve_unrefined(problem, std::move(*attempt.unrefinable));
  } else {
    const Preconditioner<T>& preconditioner = outcome.preconditioner;
    fit = refine(problem, preconditioner, preconditioner.factor.solution(), iterations);
  }
  describe(problem, outcome.preconditioner, fit);
  return outcome;
}

/// A has no rows or no columns, so x = 0 is exact.
template <Number T>
Outcome<T> solve_empty(const Problem<T>& problem) {
  Outcome<T> outcome;
  Solution<Matrix<T>>& fit = outcome.solution;
  describe(problem, outcome.preconditioner, fit);
  fit.x = zeros<Matrix<T>>(problem.shape().cols, problem.sides());
  fit.status = Status::success;
  fit.checked = true;
  fit.residual_norm = fit.backward_error = fit.epsilon = 0;
  fit.condition = 1;
  for (Index c = 0; c < problem.sides(); ++c) {
    const double b_norm = problem.b_norm(c) / static_cast<double>(problem.factor(c));
    fit.residual_norm = joint_norm(fit.residual_norm, b_norm);
  }
  return outcome;
}

/// Solves min ‖AX − B‖. The route is chosen for a factor that is to serve `solves` such problems.
template <Number T>
Outcome<T> solve(std::string_view caller, const Operator<T>& A, const Blocks<T>& B,
                 const Options& options, Index solves = 1) {
  require_solvable<T>(caller, A.shape(), B.cols(), options);
  const ThreadLimit limit(options.threads);
  Problem<T> problem(caller, A, B, options);
  if (problem.shape().rows == 0 || problem.shape().cols == 0) return solve_empty(problem);
  Planner<T> planner(problem, solves);
  Index iterations = 0;
  for (std::optional<Route> route = planner.first();;) {
    Attempt<T> attempt = follow(problem, *route);
    if (attempt.status == Status::success && (route = planner.better(attempt.preconditioner))) {
      continue;
    }
    Outcome<T> outcome = complete(problem, std::move(attempt), iterations);
    Summary& fit = outcome.solution;
    iterations = fit.iterations;
    if (fit.ok() || fit.status == Status::cancelled || iterations >= options.max_iterations) {
      return outcome;
    }
    route = planner.after(outcome.preconditioner.route, fit.status);
    if (!route) return outcome;
  }
}

}  // namespace sketchls::detail
