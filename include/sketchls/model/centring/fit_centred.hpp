// From a centred problem to its LinearModel.
#pragma once

#include <sketchls/model/inference/sandwich.hpp>
#include <sketchls/model/inference/sparse_inference.hpp>
#include <sketchls/model/inference/statistics.hpp>
#include <sketchls/solve/driver/driver.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The columns that depend on others, where the factorization cannot name them. For a random z,
/// what a solve of A·x = A·z fails to recover is a null vector, and it touches each of those
/// columns.
template <Number T>
std::vector<Index> probe_dependent_columns(const Problem<T>& problem, const Strategy<T>& strategy,
                                           const Vector<double>& norms) {
  const Index d = problem.shape.cols;
  Matrix<T> z = probe<T>(d);
  if (strategy.kept->form == Form::tall) divide_rows(z, norms);
  auto image = zeros<Matrix<T>>(problem.shape.rows, 1);
  problem.A.multiply(tile_of(image), tile_of(z), 1);
  const DenseBlocks<T> b(tile_of(image));
  Options options = problem.options;
  options.epsilon = 0;
  Problem<T> probed(problem.caller, problem.A, b, options, problem.monitor);
  probed.request = problem.request;
  const Matrix<T> x = solve(probed, strategy).solution.x;
  // The solve recovers the other entries to far more than a third of the digits.
  const double recovered = std::cbrt(machine_epsilon<T>);
  std::vector<Index> columns;
  for (Index j = 0; j < d; ++j) {
    if (static_cast<double>(std::abs(x(j) / z(j) - T(1))) > recovered) columns.push_back(j);
  }
  return columns;
}

inline Need need_of(const ModelOptions& options) {
  if (options.standard_errors) return Need::inverse;
  return options.solver.ridge == 0 ? Need::dependent_columns : Need::solution;
}

/// A dense factor gives more of the robust statistics, and takes no time for a few columns.
template <Number T>
bool suits_sparse_inference(const Problem<T>& problem, const ModelOptions& options) {
  constexpr Index least_cols = 1024;
  const Index d = problem.shape.cols;
  return !factor_fits<T>(d, d, 1, problem.options) || (d >= least_cols && !is_robust(options));
}

/// `passes` is the number of reads of X so far.
template <Number T>
LinearModel<T> fit_centred(CentredProblem<T>& data, ModelOptions options, Index passes) {
  const FitPurpose<T>& purpose = data.totals.purpose;
  const std::vector<Index> cluster_counts =
      options.clusters.empty()
          ? std::vector<Index>()
          : count_clusters(purpose.caller, options.clusters, rows_in_use(data.weights));
  options.standard_errors = options.standard_errors || is_robust(options);
  if (options.standard_errors) options.solver.epsilon = 0;
  Monitor monitor(options.solver);
  Problem<T> problem(purpose.caller, data.A(), data.b(), options.solver, monitor);
  problem.request = centred_request(data.totals, options);
  data.totals.y_scale = problem.b_scale(0);
  Strategy<T> strategy{.need = purpose.is_step ? Need::solution : need_of(options),
                       .preconditioners = data.X.preconditioners()};
  strategy.most_inverse_error = readable_error<T>();
  if (options.standard_errors && !suits_sparse_inference(problem, options))
    strategy.preconditioners = {};
  const FactoredSolution<T> result = solve(problem, strategy);
  const auto meat = [&](const LinearModel<T>& model) -> Meat<T> {
    const double sigma = model.residual_standard_deviation;
    if (!is_robust(options) || !is_finite(sigma)) return {.cluster_counts = cluster_counts};
    if (sigma == 0) {
      const Index size = result.factorization->dense()->factor.rank() + 1;
      return {.matrix = zeros<Matrix<T>>(size, size), .cluster_counts = cluster_counts};
    }
    const Sandwich<T> sandwich(data, *result.factorization->dense(), model, monitor);
    return options.clusters.empty() ? sandwich.by_rows(options)
                                    : sandwich.by_clusters(options, cluster_counts);
  };
  LinearModel<T> model = model_of(result, data.totals, options, meat);
  if (model.ok() && options.standard_errors && result.factorization->sparse() != nullptr) {
    SparseInference<T>(data, problem, *result.factorization->sparse(), options)
        .add_to(model, cluster_counts);
    if (monitor.cancelled()) model.status = Status::cancelled;
  }
  if (model.ok() && strategy.need != Need::solution && !collinear_columns(*result.factorization)) {
    strategy.kept = result.factorization;
    model.collinear = probe_dependent_columns(problem, strategy, data.totals.norms);
    if (monitor.cancelled()) model.status = Status::cancelled;
  }
  model.passes = passes + monitor.passes();
  return model;
}

/// The regression with no absorbed effects.
template <Number T>
LinearModel<T> fit_unabsorbed(const Predictors<T>& X, const Blocks<T>& y,
                              const RowWeights<T>& weights, const ModelOptions& options,
                              const FitPurpose<T>& purpose) {
  CentredProblem<T> data(purpose.caller, X, y, weights, options.intercept);
  data.totals.purpose = purpose;
  return fit_centred(data, options, 1);  // X was read for its moments
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
