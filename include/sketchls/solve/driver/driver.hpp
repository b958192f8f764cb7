// The first choice of a solve: iterating without a dense factor, or making one.
#pragma once

#include <memory>
#include <sketchls/solve/driver/dense_candidates.hpp>
#include <sketchls/solve/driver/sparse_candidates.hpp>
#include <string_view>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The result of either way, with what a later solve can use again.
template <Number T>
struct Solved {
  Outcome<T> outcome;
  /// Set if no dense factor was made.
  std::shared_ptr<const IterativeSolver<T>> iterative = {};
};

inline bool may_iterate(const Shape& shape, const Options& options) {
  return options.method == Method::iterative ||
         (options.method == Method::automatic && shape.storage != Storage::dense);
}

/// What a dense factor costs, in steps of the iteration for each solve. Endless if it cannot be
/// had.
template <Number T>
double dense_cost_in_steps(const Problem<T>& problem, const FactorUse& use) {
  Shape shape = problem.shape;
  if (shape.rows < shape.cols) std::swap(shape.rows, shape.cols);
  if (problem.options.method == Method::iterative ||
      factor_bytes<T>(shape.cols, shape.cols, problem.B.cols()) >
          static_cast<double>(problem.options.max_memory)) {
    return unlimited;
  }
  // A failed attempt must leave the dense routes their iterations.
  if (problem.options.max_iterations < Options().max_iterations) return 0;
  const CostModel<T> model(shape, problem.B.cols(), use.solves, problem.options.epsilon);
  return model.total({Method::gram}, 1) / model.iterative_step() / static_cast<double>(use.solves);
}

/// A wide problem gets the least norm from its own form. Where that fails, as it may at an unknown
/// rank, the tall form still finds a minimiser.
template <Number T>
Solved<T> iterate_on(const Problem<T>& problem, const LadderMaker<T>& ladder, Form form,
                     double dense_steps) {
  problem.monitor.start_route(Method::iterative);
  auto solver = std::make_shared<IterativeSolver<T>>(problem, form);
  Solution<Matrix<T>> fit = solver->climb(problem, ladder, dense_steps);
  const bool final =
      fit.ok() || problem.monitor.cancelled() || problem.monitor.iterations_left() < 1;
  if (final || form == Form::tall || dense_steps < unlimited)
    return {{std::move(fit)}, std::move(solver)};
  solver.reset();
  return iterate_on(problem, ladder, Form::tall, dense_steps);
}

template <Number T>
Solved<T> solve_any(const Problem<T>& problem, const LadderMaker<T>& ladder,
                    const FactorUse& use = {}) {
  const Shape& shape = problem.shape;
  if (shape.rows == 0 || shape.cols == 0 || !may_iterate(shape, problem.options))
    return {solve(problem, use)};
  // The easiest problems take about 40 steps with their set-up, and the attempt may be in vain.
  constexpr double least_steps = 80;
  const double dense_steps = dense_cost_in_steps(problem, use);
  if (dense_steps < least_steps) return {solve(problem, use)};
  const Form form = shape.rows < shape.cols && problem.A.adjoint() ? Form::wide : Form::tall;
  Solved<T> solved = iterate_on(problem, ladder, form, dense_steps);
  const Solution<Matrix<T>>& fit = solved.outcome.solution;
  // Where a dense factor can be had, the result has the rank and the least norm.
  if (dense_steps == unlimited || fit.least_norm || problem.monitor.cancelled() ||
      problem.monitor.iterations_left() < 1)
    return solved;
  solved = {};
  return {solve(problem, use)};
}

/// Solves min ‖AX − B‖² + λ‖X‖².
template <Number T>
Solved<T> solve_any(std::string_view caller, const Operator<T>& A, const Blocks<T>& B,
                    const Options& options, const LadderMaker<T>& ladder,
                    const FactorUse& use = {}) {
  Monitor monitor(options);
  return solve_any(Problem<T>(caller, A, B, options, monitor), ladder, use);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
