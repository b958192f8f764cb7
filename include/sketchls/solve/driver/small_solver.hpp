// Tiny problems, which take less time than the driver needs to set itself up. This solves the
// ordinary ones by the direct route and its check, with no allocation. It declines whatever needs
// a decision: a doubtful rank, heavy rows, numbers near the ends of the range, bad input, or an x
// that fails the check. The driver then starts afresh.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/core/compiled.hpp>
#include <sketchls/core/solution.hpp>
#include <sketchls/factor/dense/small_factor.hpp>
#include <sketchls/linalg/dense/precise_pass.hpp>
#include <sketchls/linalg/rank/factor_from_rows.hpp>
#include <sketchls/operator/problem.hpp>
#include <sketchls/solve/refine/stopping_rule.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// [A B] and one more column fit in this much of the stack, and so in the first-level cache.
inline constexpr Index small_problem_bytes = 32768;

/// Whether solve_small may be tried on an n×d matrix with m right-hand sides.
template <Number T>
bool is_small_problem(Index n, Index d, Index m, const Options& options) {
  constexpr Index room = small_problem_bytes / sizeof(T);
  return d >= 1 && m >= 1 && d <= most_small_cols && m <= most_small_cols && n >= d && n <= room &&
         round_up(n, per_line<T>) * (d + m + 1) <= room &&
         (options.method == Method::automatic || options.method == Method::direct) &&
         options.ridge == 0 && options.rank_tolerance == 0 && options.scale_columns &&
         !options.progress && factor_fits<T>(d, d, m, options);
}

template <Number T, Index Cols>
class SmallSolver {
  using Real = RealOf<T>;
  using Column = StackArray<T, most_small_cols>;
  static constexpr double u = machine_epsilon<T>;

 public:
  SmallSolver(Tile<const T> A, Tile<const T> B) : A_(A), B_(B), factor_(A.cols) {
    // Rows of zeros fill the last vector, and change nothing.
    const Index stride = round_up(A.rows, per_line<T>);
    const Index lanes = std::max<Index>(vector_bytes() / Index{sizeof(T)}, 1);
    AB_ = {memory_.data(), (A.rows + lanes - 1) & -lanes, cols() + B.cols, 1, stride};
  }

  /// X and the summary are changed only if it returns true.
  bool solve(Tile<T> X, Summary& summary) {
    load();
    if (!factor_.factorize(AB_)) return false;
    if (!is_finite(factor_.condition()) ||
        factor_.smallest() <= estimate_margin * default_rank_tolerance<T>(cols())) {
      return false;
    }
    load();
    if (factor_.condition() > heavy_ratio(cols()) / 2 && may_have_heavy_rows()) return false;
    for (Index c = 0; c < B_.cols; ++c) {
      if (!solve_column(c)) return false;
    }
    for (Index c = 0; c < B_.cols; ++c) {
      for (Index j = 0; j < cols(); ++j) X(j, c) = X_[j + c * cols()];
    }
    summary = Summary{.status = Status::success,
                      .method = Method::direct,
                      .passes = 2,
                      .iterations = 1,
                      .rank = cols(),
                      .checked = true,
                      .residual_norm = std::sqrt(residual_square_),
                      .backward_error = backward_error_,
                      .epsilon = 0,
                      .condition = factor_.condition(),
                      .least_norm = true,
                      .preconditioner = Preconditioning::dense_factor};
    return true;
  }

 private:
  [[nodiscard]] Index cols() const { return factor_.cols(); }

  void load() {
    for (Index j = 0; j < AB_.cols && AB_.rows > A_.rows; ++j)
      std::fill_n(&AB_(0, j) + AB_.col_stride - per_line<T>, per_line<T>, T(0));
    copy_tile(AB_.block(0, 0, A_.rows, cols()), A_);
    copy_tile(AB_.block(0, cols(), B_.rows, B_.cols), B_);
  }

  // A test that needs no sorting. No row is heavy if the light ones have a norm above `level`.
  // With every size cut down to that level, each row that is not light adds at most its square.
  bool may_have_heavy_rows() {
    auto* sizes = reinterpret_cast<Real*>(AB_.data + AB_.cols * AB_.col_stride);
    largest_in_rows<T>(sizes, AB_.middle_cols(0, cols()));
    Real largest = 0;
    for (Index i = 0; i < A_.rows; ++i) largest = std::max<Real>(largest, sizes[i]);
    const Real level = largest / static_cast<Real>(heavy_ratio(cols()));
    for (Index i = 0; i < A_.rows; ++i) sizes[i] = std::min<Real>(sizes[i], level);
    const auto rows_that_count = static_cast<Real>(first_light_row(A_.rows, cols()));
    return dot(sizes, sizes, A_.rows) < Real(0.99) * rows_that_count * level * level;
  }

  // Writes Aᴴr for unit columns, and returns ‖r‖².
  double measure(Index c, const T* x, T* gradient, [[maybe_unused]] bool precisely) {
    double square = -1;
    if constexpr (!is_complex<T>) {
      if (precisely) square = precise_gradient<T>(A_, B_.middle_cols(c, 1), x, gradient);
    }
    if (square < 0) {
      T* r = &AB_(0, cols() + c);
      for (Index j = 0; j < cols(); ++j) add_scaled(r, &AB_(0, j), -x[j], AB_.rows);
      for (Index j = 0; j < cols(); ++j) gradient[j] = dot(&AB_(0, j), r, AB_.rows);
      square = static_cast<double>(std::real(dot(r, r, AB_.rows)));
    }
    for (Index j = 0; j < cols(); ++j) gradient[j] *= factor_.inverse_norm(j);
    return square;
  }

  [[nodiscard]] double square_of(const Column& v) const {
    double square = 0;
    for (Index j = 0; j < cols(); ++j) square += abs_squared(Double<T>(v[j]));
    return square;
  }

  // The tests are those of TallRule and ErrorEstimate at the first residual, in squares.
  bool solve_column(Index c) {
    Column y;  // x for unit columns
    factor_.solution(c, y.data());
    T* x = &X_[c * cols()];
    for (Index j = 0; j < cols(); ++j) x[j] = y[j] * factor_.inverse_norm(j);

    const double contraction = first_step_margin * u * abs_squared(factor_.condition());
    const bool precisely = factor_.condition() > least_precise_condition && contraction < 1 &&
                           A_.rows * cols() * B_.cols <= most_precise_work;
    Column gradient;
    Column z;
    double r_square = measure(c, x, gradient.data(), precisely);
    factor_.apply_adjoint(gradient.data(), z.data());
    const double z_square = square_of(z);
    const auto d = static_cast<double>(cols());
    const double scale_square =
        square_of(y) + abs_squared(static_cast<double>(factor_.norm(cols() + c))) / d;
    if (!is_finite(z_square + r_square + scale_square)) return false;

    const double z_share = z_square / scale_square;
    double error_square = std::min<double>(z_share, r_square / scale_square) / d;
    if (contraction < 1 && abs_squared(contraction) * z_share <= abs_squared(below_rounding * u) &&
        z_share <= abs_squared(longest_unchecked_step * factor_.smallest())) {
      std::fill_n(y.data(), cols(), T(0));
      factor_.add_step(z.data(), y.data());
      for (Index j = 0; j < cols(); ++j) x[j] += y[j] * factor_.inverse_norm(j);
      r_square = std::max<double>(r_square - z_square, 0);
      error_square = std::min<double>(error_square, u * u);
    } else if (error_square > u * u) {
      error_square = std::min<double>(error_square, square_of(gradient) / r_square / d);
    }
    residual_square_ += r_square;
    if (!is_finite(residual_square_)) return false;
    backward_error_ = std::max<double>(backward_error_, std::sqrt(error_square));
    return backward_error_ <= rounding_floor * u;
  }

  Tile<const T> A_;
  Tile<const T> B_;
  Tile<T> AB_;
  double residual_square_ = 0;
  double backward_error_ = 0;
  SmallFactor<T, Cols> factor_;
  StackArray<T, most_small_cols * most_small_cols> X_;
  StackArray<T, small_problem_bytes / sizeof(T)> memory_;
};

/// Returns whether it has written X and the summary. is_small_problem must hold.
template <Number T, Index Cols>
SKETCHLS_DETAIL_NOINLINE bool solve_small_with(Tile<const T> A, Tile<const T> B, Tile<T> X,
                                               Summary& summary) {
  SmallSolver<T, Cols> solver(A, B);
  return solver.solve(X, summary);
}

template <Number T>
bool solve_small(Tile<const T> A, Tile<const T> B, Tile<T> X, Summary& summary) {
  return solve_small_with<T, any_cols>(A, B, X, summary);
}
SKETCHLS_DETAIL_ENTRY_POINT(solve_small);

}  // namespace sketchls::inline SKETCHLS_ABI::detail
