// Least squares with heavy rows or with constraints, by the method of multipliers (Van Loan's
// deferred correction, 1985).
//
// Those rows C·x ≈ e are capped at a moderate weight, which any factorization can bear. Shifting
// their right-hand side by s then makes up for the weight that they lost. With ρ = e − C·x and D
// the shares of their weights that they kept, the right shift has D²·s = (I − D²)·ρ. As x is linear
// in s, this is a positive semidefinite system whose eigenvalues are nearly all close to 1.
// Conjugate gradients solves it in a few steps, each of which is one solve with the same
// factorization.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <sketchls/solve/driver/strategy.hpp>
#include <sketchls/solve/refine/report.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
FactoredSolution<T> solve(const Problem<T>& problem, const Strategy<T>& strategy);

/// Whether sparse QR can solve with the rows as they were. Beyond this weight it would take the
/// light rows for rounding errors.
template <Number T>
bool can_bear_uncapped(const CappedRows<T>& capped) {
  const double heaviest = capped_weight<T>() * largest_of(inverses(capped.factors));
  return !capped.are_constraints && heaviest <= std::pow(machine_epsilon<T>, -0.6);
}

/// It keeps references to the problem and the rows.
template <Number T>
class DeferredCorrection {
 public:
  /// The problem gives the options and the rank rule. The strategy is for the capped matrix.
  DeferredCorrection(const Problem<T>& problem, const CappedRows<T>& capped, Strategy<T> strategy)
      : problem_(&problem),
        capped_(&capped),
        strategy_(std::move(strategy)),
        options_(problem.options),
        count_(std::ssize(capped.rows)),
        lost_(Vector<double>::Zero(count_)) {
    options_.epsilon = 0;
    options_.find_rank = true;  // which makes the further solves cheaper
    constexpr Index usual_solves = 4;
    strategy_.solves *= usual_solves;
    for (Index i = 0; i < count_ && !capped.are_constraints; ++i) {
      const double share = abs_squared(capped.factors[i]);
      lost_[i] = share / (1 - share);
    }
  }

  /// B holds the right-hand sides as they were before capping. The result has the factorization of
  /// the capped matrix, and no residual norm.
  SKETCHLS_DETAIL_COLD FactoredSolution<T> run(Matrix<T> B) {
    Matrix<T> E(count_, B.cols());
    for (Index c = 0; c < B.cols(); ++c) {
      for (Index i = 0; i < count_; ++i) E(i, c) = B(capped_->rows[i], c);
    }
    Solution<Matrix<T>> fit = corrected(B, E, Conflict::possible);
    if (fit.status == Status::stalled && has_stalled_) {
      const Status status = remove_conflict(E);
      if (status == Status::success || status == Status::infeasible)
        fit = corrected(B, E, Conflict::removed);
      if (fit.ok() || status == Status::cancelled) fit.status = status;
    }
    fit.passes = problem_->monitor.passes();
    return {std::move(fit), strategy_.kept};
  }

 private:
  enum class Conflict : std::uint8_t { possible, removed };

  static constexpr double u = machine_epsilon<T>;

  static RealOf<T> real(double value) { return static_cast<RealOf<T>>(value); }

  // For the right-hand sides B, with `heavy` in place of those of the capped rows.
  Solution<Matrix<T>> solve_capped(Tile<T> B, ConstTile<T> heavy) {
    for (Index i = 0; i < count_; ++i)
      copy_tile(B.middle_rows(capped_->rows[i], 1), heavy.middle_rows(i, 1));
    const DenseBlocks<T> rhs(B);
    Problem<T> inner(problem_->caller, *capped_->matrix, rhs, options_, problem_->monitor);
    inner.request = problem_->request;
    if (inner.request.rule.scaling == Scaling::rows_and_columns)
      inner.request.rule.scaling = Scaling::columns;
    FactoredSolution<T> result = solve(inner, strategy_);
    strategy_.kept = std::move(result.factorization);
    return std::move(result.solution);
  }

  [[nodiscard]] Matrix<T> capped(Matrix<T> V) const {
    for (Index i = 0; i < V.size(); ++i) V(i) *= real(capped_->factors[i % count_]);
    return V;
  }

  // The rows as they were given, times X.
  [[nodiscard]] Matrix<T> image_of(ConstTile<T> X) const {
    auto image = zeros<Matrix<T>>(count_, X.cols);
    capped_->originals->multiply(tile_of(image), X, 1);
    return image;
  }

  Solution<Matrix<T>> corrected(Matrix<T>& B, const Matrix<T>& given, Conflict conflict) {
    const Matrix<T> E = capped(given);
    Solution<Matrix<T>> fit = solve_capped(tile_of(B), tile_of(E));
    if (fit.ok()) norms_ = capped_->matrix->column_norms();
    for (Index c = 0; c < B.cols() && fit.ok() && count_ > 0; ++c)
      correct(fit, c, matrix_of(tile_of(E).middle_cols(c, 1)), conflict);
    return fit;
  }

  // Iterative refinement of the shift for one right-hand side.
  void correct(Solution<Matrix<T>>& fit, Index c, const Matrix<T>& e, Conflict conflict) {
    constexpr int most_rounds = 4;
    constexpr double rounding = 16 * u;
    const Tile<T> x = tile_of(fit.x).middle_cols(c, 1);
    auto shift = zeros<Matrix<T>>(count_, 1);
    for (int round = 0; round < most_rounds && fit.ok(); ++round) {
      Matrix<T> gap = e;
      add_tile(tile_of(gap), tile_of(capped(image_of(x))), -1);
      for (Index i = 0; i < count_; ++i) gap(i) -= real(lost_[i]) * shift(i);
      const double size = column_norm(e, 0) + scaled_norm(x.data, norms_);
      const double error = size > 0 ? column_norm(gap, 0) / size : 0;
      if (error <= (round == 0 ? u : rounding)) {
        fit.backward_error = std::max<double>(fit.backward_error, error);
        return;
      }
      if (!conjugate_gradients(fit, x, shift, std::move(gap), u * size / 2, conflict)) break;
    }
    has_stalled_ = fit.ok();
    if (has_stalled_) fit.status = Status::stalled;
  }

  // Adds to the shift, and to x, until the gap is within the goal. Returns whether it is.
  bool conjugate_gradients(Solution<Matrix<T>>& fit, Tile<T> x, Matrix<T>& shift, Matrix<T> gap,
                           double goal, Conflict conflict) {
    // It is patient only where nothing else can follow.
    const int most_steps = can_bear_uncapped(*capped_) ? 16 : 400;
    // Rows that depend on each other leave directions that no shift can change.
    const double least_eigenvalue = std::pow(u, conflict == Conflict::possible ? 0.5 : 0.875);
    auto rhs = zeros<Matrix<T>>(capped_->matrix->shape().rows, 1);
    Matrix<T> direction = gap;
    double length = column_norm(gap, 0);
    for (int step = 0; step < most_steps; ++step) {
      const double size = column_norm(direction, 0);
      Matrix<T> unit = direction;
      scale(unit.data(), T(real(1 / size)), count_);
      const Solution<Matrix<T>> response = solve_capped(tile_of(rhs), tile_of(unit));
      fit.least_norm = fit.least_norm && response.least_norm;
      fit.status = response.status;
      if (!response.ok()) return false;
      Matrix<T> image = capped(image_of(tile_of(response.x)));
      for (Index i = 0; i < count_; ++i) image(i) += real(lost_[i]) * unit(i);
      const auto eigenvalue =
          static_cast<double>(std::real(dot(unit.data(), image.data(), count_)));
      if (eigenvalue < least_eigenvalue) return false;
      const RealOf<T> distance = real(length * (length / size) / eigenvalue);
      add_tile(x, tile_of(response.x), distance);
      add_tile(tile_of(shift), tile_of(unit), distance);
      add_tile(tile_of(gap), tile_of(image), -distance);
      const double before = std::exchange(length, column_norm(gap, 0));
      if (length <= goal) return true;
      scale(direction.data(), T(real(abs_squared(length / before))), count_);
      add_tile(tile_of(direction), tile_of(gap));
    }
    return false;
  }

  // Replaces E by its part in the range of those rows, which changes no minimiser.
  Status remove_conflict(Matrix<T>& E) const {
    const Options plain{.max_memory = options_.max_memory};
    const DenseBlocks<T> rhs(tile_of(E));
    const Problem<T> alone(problem_->caller, *capped_->originals, rhs, plain, problem_->monitor);
    const Solution<Matrix<T>> fit = solve(alone, {.preconditioners = strategy_.preconditioners,
                                                  .tall_only = strategy_.tall_only})
                                        .solution;
    if (!fit.ok()) return fit.status;
    const Matrix<T> reached = image_of(tile_of(fit.x));
    const Vector<double> norms = capped_->originals->column_norms();
    bool contradict = false;
    for (Index c = 0; c < E.cols(); ++c) {
      const double size = column_norm(E, c) + scaled_norm(&fit.x(0, c), norms);
      add_scaled(&E(0, c), &reached(0, c), T(-1), count_);
      contradict = contradict || column_norm(E, c) > problem_->request.rule.tolerance * size;
    }
    E = reached;
    return contradict && capped_->are_constraints ? Status::infeasible : Status::success;
  }

  const Problem<T>* problem_;
  const CappedRows<T>* capped_;
  Strategy<T> strategy_;
  Options options_;
  Index count_;
  /// D²/(1 − D²) for each row.
  Vector<double> lost_;
  /// Of the columns of the capped matrix.
  Vector<double> norms_;
  /// Whether it was the shift that failed, and not a solve.
  bool has_stalled_ = false;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
