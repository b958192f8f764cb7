// Least squares within bounds for a large sparse A, with no dense factor (Moré and Toraldo, 1991).
// Steps along the projected gradient choose the variables that rest at a bound. A sparse solve for
// the others then gives a direction, which is projected too. Either may bind or free many at once.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <sketchls/linalg/dense/active_set.hpp>
#include <sketchls/solve/driver/driver.hpp>
#include <sketchls/solve/driver/input.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// For one right-hand side. It keeps a reference to the problem, whose A has sparse rows.
template <std::floating_point T>
class SparseBoundedSolver {
 public:
  /// The variables are in the scale of the problem's right-hand side.
  SparseBoundedSolver(const Problem<T>& problem, std::vector<BoundedVariable<T>> variables)
      : problem_(&problem),
        rows_(problem.A.sparse_rows()),
        variables_(std::move(variables)),
        d_(problem.shape.cols),
        iterate_(problem, ridged_norms(problem.A.column_norms(), problem.options.ridge),
                 Matrix<T>(d_, 1)),
        inverse_norms_(inverses(iterate_.scales)) {}

  /// It makes at most that many sparse solves.
  Status minimise(Index most_solves) {
    for (Index solves = 0; solves < most_solves; ++solves) {
      for (int step = 0; step < most_gradient_steps; ++step) {
        if (!move_along(scaled_gradient(), false).has_changed_the_face) break;
      }
      const Solution<Matrix<T>> fit = solve_on_the_face();
      if (!fit.ok()) return fit.status;
      const bool is_at_minimum = move_along(fit.x, true).is_whole;
      measure();
      if (!all_finite(gradient_)) return Status::out_of_range;
      if (is_at_minimum && is_zero(scaled_gradient(true).data(), d_)) return Status::success;
    }
    return Status::iteration_limit;
  }

  /// Computes the residual and the gradient afresh. Call it before anything else.
  void measure() {
    for (Index j = 0; j < d_; ++j) iterate_.X(j) = variables_[j].value;
    gradient_ = iterate_.measure();
  }

  [[nodiscard]] const std::vector<BoundedVariable<T>>& variables() const { return variables_; }
  [[nodiscard]] double residual_norm() const { return std::sqrt(state().residual_square); }

 private:
  /// They cost a pass each, and a solve costs dozens.
  static constexpr int most_gradient_steps = 16;

  struct Move {
    /// Whether it took the whole step, with no variable stopped by a bound.
    bool is_whole = false;
    bool has_changed_the_face = false;
  };

  [[nodiscard]] const RhsState& state() const { return iterate_.states[0]; }

  // The steepest descent for unit columns. A variable leaves its bound only if its gradient is more
  // than the rank tolerance lets one show, which is also the test of optimality.
  [[nodiscard]] Matrix<T> scaled_gradient(bool only_at_bounds = false) const {
    const double least =
        optimality_tolerance<T>(problem_->request.rule, d_) * (state().b_norm + state().x_norm);
    Matrix<T> direction(d_, 1);
    for (Index j = 0; j < d_; ++j) {
      const double slope = inverse_norms_[j] * variables_[j].feasible_part(gradient_(j));
      const bool counts = variables_[j].is_inside() ? !only_at_bounds : std::abs(slope) > least;
      direction(j) = counts ? static_cast<T>(inverse_norms_[j] * slope) : 0;
    }
    return direction;
  }

  // Shortens the step until its projection lowers the objective enough (Armijo's rule).
  Move move_along(const Matrix<T>& direction, bool is_newton) {
    constexpr double least_share = 1e-2;
    constexpr int most_halvings = 60;
    double length = 1;
    if (!is_newton) {
      const double curvature = iterate_.normal_product(direction).squares[0];
      if (curvature == 0) return {};
      length = static_cast<double>(dot(gradient_.data(), direction.data(), d_)) / curvature;
    }
    for (int halvings = 0; halvings < most_halvings; ++halvings, length /= 2) {
      std::vector<BoundedVariable<T>> moved = variables_;
      Matrix<T> step(d_, 1);
      Move move{.is_whole = halvings == 0};
      for (Index j = 0; j < d_; ++j) {
        BoundedVariable<T>& variable = moved[j];
        const T wanted = variable.value + static_cast<T>(length) * direction(j);
        variable.value = std::clamp<T>(wanted, variable.lower, variable.upper);
        step(j) = variable.value - variables_[j].value;
        move.is_whole = move.is_whole && variable.value == wanted;
        move.has_changed_the_face |= variable.is_inside() != variables_[j].is_inside();
      }
      const Pass<T> product = iterate_.normal_product(step);
      const auto slope = static_cast<double>(dot(gradient_.data(), step.data(), d_));
      // A whole step is the minimum along its line, however little rounding lets it seem to gain.
      if (!move.is_whole && product.squares[0] / 2 > (1 - least_share) * slope) continue;
      variables_ = std::move(moved);
      add_tile(tile_of(gradient_), tile_of(product.gradient));
      return move;
    }
    return {};
  }

  // The step to the minimum over the variables that are not at a bound.
  Solution<Matrix<T>> solve_on_the_face() const {
    const SparseBlocks<T, int>& A = rows_.view;
    const double ridge = problem_->options.ridge;
    std::vector<int> places(d_, -1);
    int count = 0;
    // With a ridge it solves for the new values. Without, the shortest step keeps the most inside.
    Matrix<T> kept(d_, 1);
    for (Index j = 0; j < d_; ++j) {
      if (variables_[j].is_inside()) places[j] = count++;
      kept(j) = ridge > 0 && places[j] >= 0 ? 0 : variables_[j].value;
    }
    RowBuilder<T> builder(count);
    for (Index i = 0; i < A.rows(); ++i) {
      for (Index p = A.begin(i); p < A.end(i); ++p) {
        if (places[A.indices()[p]] >= 0) builder.add(places[A.indices()[p]], A.value(p));
      }
      builder.end_row();
    }
    const Input<T> face = sparse_int_input<T>(builder.finish());
    Matrix<T> residual(A.rows(), 1);
    (void)problem_->pass(problem_->B, kept, tile_of(residual));
    const DenseBlocks<T> rhs(tile_of(residual));
    Options options = problem_->options;
    options.find_rank = false;
    const Problem<T> inner(problem_->caller, *face.A, rhs, options, problem_->monitor);
    Solution<Matrix<T>> fit = solve(inner, {.preconditioners = face.preconditioners}).solution;
    Matrix<T> step(d_, 1);
    for (Index j = 0; j < d_; ++j)
      step(j) = places[j] < 0 ? 0 : fit.x(places[j]) + (kept(j) - variables_[j].value);
    fit.x = std::move(step);
    return fit;
  }

  const Problem<T>* problem_;
  Held<SparseBlocks<T, int>> rows_;
  std::vector<BoundedVariable<T>> variables_;
  Index d_;
  TallIterate<T> iterate_;
  Vector<double> inverse_norms_;
  /// Aᴴ·(b − Ax) − λx.
  Matrix<T> gradient_;
};

/// Starts from the x of `fit`, which lies within the bounds, and sets x, its status and its
/// residual.
template <std::floating_point T>
void minimise_sparse(const Problem<T>& problem, const Vector<T>& lower, const Vector<T>& upper,
                     Index most_solves, Solution<Matrix<T>>& fit) {
  const auto faster = problem.A.for_many_passes(problem.options.max_memory);
  const auto [n, d] = std::pair(problem.shape.rows, problem.shape.cols);
  fit.residual_norm = 0;
  for (Index c = 0; c < fit.x.cols() && fit.ok(); ++c) {
    Buffer<T> scratch;
    const DenseBlocks<T> b(problem.B.block({0, c, n, 1}, scratch));
    const Problem<T> own(problem.caller, faster ? *faster : problem.A, b, problem.options,
                         problem.monitor);
    const T unit = problem.B.scales()[c] * own.B.scales()[0];
    std::vector<BoundedVariable<T>> variables;
    variables.reserve(d);
    for (Index j = 0; j < d; ++j)
      variables.push_back({unit * fit.x(j, c), unit * lower[j], unit * upper[j]});
    SparseBoundedSolver<T> solver(own, std::move(variables));
    solver.measure();
    fit.status = solver.minimise(most_solves);
    solver.measure();
    fit.residual_norm = joint_norm(fit.residual_norm, solver.residual_norm() / unit);
    for (Index j = 0; j < d; ++j)
      fit.x(j, c) = std::clamp<T>(solver.variables()[j].value / unit, lower[j], upper[j]);
  }
  fit.checked = true;
  if (fit.ok()) fit.epsilon = 0;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
