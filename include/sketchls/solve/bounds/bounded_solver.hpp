// Least squares within bounds: an active-set method on the triangular factor of A, and a check of
// the optimality conditions on A itself. A large sparse A goes to sparse_bounded_solver.hpp first.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <sketchls/linalg/dense/active_set.hpp>
#include <sketchls/solve/bounds/sparse_bounded_solver.hpp>
#include <sketchls/solve/driver/driver.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// It keeps references to its arguments.
template <std::floating_point T>
class BoundedSolver {
 public:
  BoundedSolver(const Problem<T>& problem, const Vector<T>& lower, const Vector<T>& upper)
      : problem_(problem), lower_(lower), upper_(upper), d_(problem.shape.cols) {}

  Solution<Matrix<T>> solve() {
    const Options& options = problem_.options;
    if (is_large_and_sparse()) {
      // An ill-conditioned A may need many sparse solves, and then the dense method is the faster.
      constexpr Index solves_before_dense = 64;
      const bool dense_can_follow = dense_fits() && options.method != Method::iterative;
      // Beside heavy rows the gradient is mostly rounding error, and cannot show which bounds hold.
      if (dense_can_follow && has_heavy_rows(problem_, problem_.A.column_norms()))
        return solve_dense();
      Solution<Matrix<T>> fit =
          solve_sparse(dense_can_follow ? solves_before_dense : options.max_iterations);
      if (fit.ok() || !dense_can_follow || problem_.monitor.cancelled()) return fit;
    }
    return solve_dense();
  }

  /// For a step of an outer loop, which has cheaper cures than the dense method. After a failure x
  /// is still within the bounds.
  Solution<Matrix<T>> solve_step() {
    constexpr Index most_solves = 16;
    return is_large_and_sparse() ? solve_sparse(most_solves) : solve_dense();
  }

 private:
  using Variables = std::vector<BoundedVariable<T>>;

  [[nodiscard]] bool dense_fits() const {
    return factor_fits<T>(d_, d_, problem_.B.cols(), problem_.options);
  }

  [[nodiscard]] bool is_large_and_sparse() const {
    // Below this many columns, the d³ operations of the active set take no time.
    constexpr Index least_sparse_cols = 1024;
    const Options& options = problem_.options;
    return problem_.A.has_sparse_rows() && may_iterate(problem_.shape, options) &&
           (d_ >= least_sparse_cols || !dense_fits() || options.method == Method::iterative);
  }

  Solution<Matrix<T>> solve_sparse(Index most_solves) {
    auto fit = detail::solve(problem_, {.preconditioners = sparse_preconditioners<T>}).solution;
    if (!needs_bounds(fit)) return fit;
    if (problem_.A.with_capped_rows(problem_.options.ridge) != nullptr) {
      fit.status = Status::ill_conditioned;
    } else {
      minimise_sparse(problem_, lower_, upper_, most_solves, fit);
    }
    return finished(std::move(fit));
  }

  Solution<Matrix<T>> solve_dense() {
    // The active set works on an exact factor. That of a wide A would be no smaller than A itself.
    const Need need = problem_.shape.rows >= d_ ? Need::inverse : Need::solution;
    auto [fit, factorization] = detail::solve(problem_, {.need = need});
    if (!needs_bounds(fit)) return std::move(fit);
    fit.status = take_rows(*factorization->dense(), fit);
    if (fit.ok()) fit.status = minimise(fit);
    return finished(std::move(fit));
  }

  // Moves a solution that knew no bounds within them, and returns whether that has spoilt it.
  bool needs_bounds(Solution<Matrix<T>>& fit) const {
    bool feasible = true;
    for (Index c = 0; c < fit.x.cols(); ++c) {
      for (Index j = 0; j < d_; ++j) {
        const T wanted =
            std::exchange(fit.x(j, c), std::clamp<T>(fit.x(j, c), lower_[j], upper_[j]));
        feasible = feasible && wanted == fit.x(j, c);
      }
    }
    // With no rows, the x nearest to 0 is as good as any.
    if (!fit.ok() || feasible || problem_.shape.rows == 0) return false;
    fit.checked = false;
    fit.residual_norm = fit.backward_error = fit.epsilon = Summary::unknown;
    return true;
  }

  [[nodiscard]] Solution<Matrix<T>> finished(Solution<Matrix<T>> fit) const {
    fit.least_norm = fit.ok() && (fit.rank == d_ || problem_.options.ridge > 0);
    fit.passes = problem_.monitor.passes();
    fit.iterations = problem_.monitor.iterations();
    return fit;
  }

  // Sets `rows_` to a few rows that pose the same problem as [A B] with its ridge.
  Status take_rows(const DenseFactorization<T>& factorization, Summary& fit) {
    const TriangularFactor<T>& factor = factorization.factor;
    const Index m = problem_.B.cols();
    if (factorization.unrefinable) return Status::out_of_range;
    if (factorization.form == Form::tall && !factor.deficient() && !factor.is_row_wise()) {
      rows_ = factor.triangle.rows;
      for (Index j = 0; j < d_; ++j) rows_.col(j) *= static_cast<T>(factor.triangle.scales[j]);
      // The rounding errors of either route may reach x times κ², which below this costs about one
      // digit. A correction from the gradient on A removes most of them.
      constexpr double harmless_condition = 4;
      is_triangle_ = true;
      must_correct_ = factorization.condition > harmless_condition;
    } else {
      const Index n = problem_.shape.rows;
      const Index ridge_rows = problem_.options.ridge > 0 ? d_ : 0;
      require_room<T>(problem_.caller, std::max<Index>(std::min<Index>(n, d_), ridge_rows), d_, m,
                      problem_.options);
      problem_.monitor.start_route(fit.method = Method::direct);
      fit.sketch_rows = 0;
      const ReducedRows<T> reduced = problem_.monitor.watch_pass([&](Watch* watch) {
        return reduce(problem_.A, problem_.B, factor.is_row_wise() ? first_light_row(n, d_) : 0,
                      watch);
      });
      if (problem_.monitor.cancelled()) return Status::cancelled;
      in_norm_ = !reduced.has_heavy_rows();
      const Matrix<T> stacked = reduced.stacked();
      rows_ = zeros<Matrix<T>>(stacked.rows() + ridge_rows, d_ + m);
      rows_.topRows(stacked.rows()) = stacked;
      for (Index j = 0; j < ridge_rows; ++j)
        rows_(stacked.rows() + j, j) = static_cast<T>(std::sqrt(problem_.options.ridge));
    }
    // Powers of two scale the bounds exactly.
    const Vector<double> sizes = problem_.request.rule.scales(leading_norms(rows_, d_));
    units_.resize(d_);
    for (Index j = 0; j < d_; ++j) units_[j] = 1 / unit_scale(sizes[j] > 0 ? sizes[j] : 1.0);
    divide_columns(rows_, units_);
    return all_finite(rows_) ? Status::success : Status::out_of_range;
  }

  // For right-hand side c, with columns of unit norm.
  [[nodiscard]] Variables first_variables(Index c) const {
    Variables variables;
    for (Index j = 0; j < d_; ++j) {
      const auto scaled = [&](T bound) {
        return static_cast<T>(static_cast<double>(bound) * units_[j] * problem_.b_scale(c));
      };
      const T low = scaled(lower_[j]);
      const T high = scaled(upper_[j]);
      variables.push_back({std::clamp<T>(0, low, high), low, high});
    }
    return variables;
  }

  Status minimise(Solution<Matrix<T>>& fit) {
    constexpr int most_corrections = 4;
    const Index m = problem_.B.cols();
    std::vector<Variables> variables;
    variables.reserve(m);
    for (Index c = 0; c < m; ++c) variables.push_back(first_variables(c));
    Monitor& monitor = problem_.monitor;
    monitor.start_refining(fit.method);
    for (int corrections = 0;; ++corrections) {
      if (monitor.iterations_left() < 1) return Status::iteration_limit;
      Matrix<T> Z(d_, m);
      monitor.watched([&](Watch* watch) {
        parallel_for(m, [&](Index c) {
          Matrix<T> own(rows_.rows(), d_ + 1);
          own.leftCols(d_) = rows_.leftCols(d_);
          own.col(d_) = rows_.col(d_ + c);
          ActiveSet<T> set(std::move(own), variables[c],
                           {problem_.request.rule.tolerance, in_norm_});
          set.minimise(watch);
          set.write(variables[c]);
          for (Index j = 0; j < d_; ++j) Z(j, c) = variables[c][j].value;
        });
      });
      if (monitor.cancelled()) return Status::cancelled;
      Matrix<T> G = measure(Z, fit);
      if (!all_finite(G) || !all_finite(fit.x)) return Status::out_of_range;
      if (!std::exchange(must_correct_, false) && is_optimal(variables, Z, G)) {
        fit.epsilon = 0;
        return Status::success;
      }
      if (!is_triangle_ || corrections == most_corrections) return Status::stalled;
      // The right-hand sides with which the factor has the true gradient at this x.
      const Tile<const T> R = tile_of(rows_).middle_cols(0, d_);
      solve_upper_adjoint<T>(R, tile_of(G));
      parallel_add_product(tile_of(G), R, tile_of(Z));
      rows_.rightCols(m) = G;
    }
  }

  // Sets x and its residual, and returns the gradients for unit columns. One pass.
  Matrix<T> measure(const Matrix<T>& Z, Solution<Matrix<T>>& fit) const {
    Matrix<T> X = Z;
    divide_rows(X, units_);
    TallIterate<T> iterate(problem_, units_, std::move(X));
    Matrix<T> G = iterate.measure();
    divide_rows(G, units_);
    const Solution<Matrix<T>> measured = solution_of(iterate, Status::success);
    fit.checked = true;
    fit.residual_norm = measured.residual_norm;
    for (Index c = 0; c < G.cols(); ++c) {
      for (Index j = 0; j < d_; ++j)
        fit.x(j, c) = std::clamp<T>(measured.x(j, c), lower_[j], upper_[j]);
    }
    return G;
  }

  // The Karush–Kuhn–Tucker conditions: no variable can move downhill, as far as the rank tolerance
  // lets a gradient show.
  [[nodiscard]] bool is_optimal(const std::vector<Variables>& variables, const Matrix<T>& Z,
                                const Matrix<T>& G) const {
    const double tolerance = optimality_tolerance<T>(problem_.request.rule, d_);
    for (Index c = 0; c < G.cols(); ++c) {
      const double size = problem_.b_norms[c] + column_norm(Z, c);
      for (Index j = 0; j < d_; ++j) {
        if (std::abs(variables[c][j].feasible_part(G(j, c))) > tolerance * size) return false;
      }
    }
    return true;
  }

  const Problem<T>& problem_;
  const Vector<T>& lower_;
  const Vector<T>& upper_;
  Index d_;
  /// [M C], with the columns of M divided by their units.
  Matrix<T> rows_;
  Vector<double> units_;
  /// Whether M is square, triangular and invertible, so that C can be corrected.
  bool is_triangle_ = false;
  bool must_correct_ = false;
  bool in_norm_ = true;
};

/// Throws unless some number lies between each pair of bounds.
template <std::floating_point T>
void require_ordered(std::string_view caller, const Vector<T>& lower, const Vector<T>& upper) {
  for (Index j = 0; j < lower.size(); ++j) {
    const bool has_nan = is_nan(lower[j]) || is_nan(upper[j]);
    if (has_nan || lower[j] > upper[j] || (lower[j] == upper[j] && !is_finite(lower[j]))) {
      fail(caller, "no number lies between the bounds of x[", j, "], which are ", lower[j], " and ",
           upper[j]);
    }
  }
}

template <std::floating_point T>
Solution<Matrix<T>> pose_and_solve_bounded(std::string_view caller, const Operator<T>& A,
                                           const Blocks<T>& B, const Vector<T>& lower,
                                           const Vector<T>& upper, Options options) {
  require_valid(caller, options);
  if (options.method == Method::iterative && !A.has_sparse_rows())
    fail(caller, "Method::iterative makes no factor, which bounds need");
  require_ordered(caller, lower, upper);
  options.epsilon = 0;
  Monitor monitor(options);
  const Problem<T> problem(caller, A, B, options, monitor);
  return BoundedSolver<T>(problem, lower, upper).solve();
}
SKETCHLS_DETAIL_REAL_ENTRY_POINT(pose_and_solve_bounded);

}  // namespace sketchls::inline SKETCHLS_ABI::detail
