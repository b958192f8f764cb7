// From a centred problem to its LinearModel.
#pragma once

#include <sketchls/model/inference/sandwich.hpp>
#include <sketchls/model/inference/statistics.hpp>
#include <sketchls/solve/exact_factor.hpp>
#include <string_view>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

inline constexpr std::string_view model_caller = "fit_linear_model";

/// With an exact factor if the standard errors or the collinear columns need one. `solver` is the
/// problem's own options.
template <Number T>
Outcome<T> solve_for_model(const Problem<T>& problem, Options& solver, bool standard_errors) {
  // Only the factor of X itself, and not of its adjoint, tells which columns are collinear.
  const bool wide = solver.ridge == 0 && problem.shape.rows < problem.shape.cols;
  Outcome<T> outcome = wide ? solve_row_wise(problem) : solve(problem, {.exact = standard_errors});
  const Attempt<T>& attempt = outcome.attempt;
  const bool sketched = attempt.route.method == Method::sketch && solver.ridge == 0;
  const bool needs_exact =
      standard_errors || (sketched && attempt.preconditioner.factor.deficient());
  if (!outcome.solution.ok() || is_exact(attempt) || !needs_exact) return outcome;
  solver.method = attempt.route.method == Method::gram ? Method::direct : Method::automatic;
  return solve_exactly(problem);
}

/// `passes` is the number of reads of X so far.
template <Number T>
LinearModel<T> fit_centred(CentredProblem<T>& data, ModelOptions options, Index passes) {
  const std::vector<Index> cluster_counts =
      options.clusters.empty()
          ? std::vector<Index>()
          : count_clusters(model_caller, options.clusters, rows_in_use(data.weights));
  options.standard_errors = options.standard_errors || is_robust(options);
  if (options.standard_errors) options.solver.epsilon = 0;
  Monitor monitor(options.solver);
  Problem<T> problem(model_caller, data.A(), data.b(), options.solver, monitor);
  problem.request = centred_request(data.totals, options);
  data.totals.y_scale = problem.b_scale(0);
  const Outcome<T> outcome = solve_for_model(problem, options.solver, options.standard_errors);
  const auto meat = [&](const LinearModel<T>& model) -> Meat<T> {
    const double sigma = model.residual_standard_deviation;
    if (!is_robust(options) || !is_finite(sigma)) return {.cluster_counts = cluster_counts};
    if (sigma == 0) {
      const Index size = outcome.attempt.preconditioner.factor.rank() + 1;
      return {.matrix = zeros<Matrix<T>>(size, size), .cluster_counts = cluster_counts};
    }
    const Sandwich<T> sandwich(data, outcome.attempt, model, monitor);
    return options.clusters.empty() ? sandwich.by_rows(options)
                                    : sandwich.by_clusters(options, cluster_counts);
  };
  LinearModel<T> model =
      model_of(outcome.solution, outcome.attempt.preconditioner.factor, data.totals, options, meat);
  model.passes = passes + monitor.passes();
  return model;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
