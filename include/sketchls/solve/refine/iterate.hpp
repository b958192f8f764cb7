// The x that is being improved, and the normal equations that measure and correct it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <sketchls/core/solution.hpp>
#include <sketchls/linalg/rank/null_space.hpp>
#include <sketchls/operator/problem.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

enum class StopReason : std::uint8_t {
  none,
  within_epsilon,   ///< the residual is proved to be within 1 + ε of the least
  within_forcing,   ///< the gradient has fallen as far as an outer loop asked
  backward_stable,  ///< the backward error is at the level of rounding
  one_step_away,    ///< so it will be after one more step, which needs no pass
  needs_damping,    ///< the next step would add more rounding error than it removes
  decided,          ///< a probe has shown what it can
  stagnated,        ///< corrections have stopped gaining
};

/// What is known of the x of one right-hand side.
struct RhsState {
  /// For a tall A, x is measured as if A had unit columns. For a wide one, b and r are measured as
  /// if it had unit rows. r includes the ridge term, and z is the preconditioned gradient.
  double b_norm = 0;
  double x_norm = 0;
  double r_norm = 0;
  double z_norm = 0;
  /// ‖Ax − b‖² alone.
  double residual_square = 0;
  double backward_error = Summary::unknown;
  double epsilon = Summary::unknown;
  StopReason reason = StopReason::none;
};

/// Both kinds of normal equations have the matrix AᴴA + λI for the tall A of `problem`.
template <Number T>
class Iterate {
 public:
  /// `norms` are those of the columns of [A; √λ·I].
  Iterate(const Problem<T>& tall, Vector<double> norms, Matrix<T> start)
      : problem(tall), scales(std::move(norms)), X(std::move(start)), states(X.cols()) {
    if (root_ridge() > 0) diagonal_.setConstant(scales.size(), root_ridge());
  }
  Iterate(const Iterate&) = delete;
  Iterate& operator=(const Iterate&) = delete;
  virtual ~Iterate() = default;

  const Problem<T>& problem;
  const Vector<double> scales;
  Matrix<T> X;
  std::vector<RhsState> states;

  /// Computes the residuals afresh, sets the norms b, x and r, and returns the gradients.
  virtual Matrix<T> measure() = 0;

  /// Takes a step for right-hand side c, which lowers the objective by `gain`.
  virtual void advance(Index c, const T* step, double gain) = 0;

  /// The change of the gradient, and the curvature, along each column of V. One pass.
  Pass<T> normal_product(const Matrix<T>& V) {
    problem.monitor.count_iteration();
    Pass<T> pass = problem.product_pass(V);
    if (diagonal_.size() == 0) return pass;
    subtract_diagonal(pass.gradient, V, diagonal_);
    for (Index c = 0; c < V.cols(); ++c)
      pass.squares[c] += abs_squared(scaled_norm(&V(0, c), diagonal_));
    return pass;
  }

  /// From now on, corrections see a further ridge of this size on unit columns.
  void damp(double root) {
    diagonal_.resize(scales.size());
    for (Index j = 0; j < scales.size(); ++j)
      diagonal_[j] = joint_norm(root_ridge(), root * scales[j]);
  }

 protected:
  [[nodiscard]] double root_ridge() const { return std::sqrt(problem.options.ridge); }

  /// G −= λ·V.
  void subtract_ridge(Matrix<T>& G, const Matrix<T>& V) const {
    if (root_ridge() > 0) subtract_diagonal(G, V, Vector<double>::Constant(V.rows(), root_ridge()));
  }

 private:
  // G −= diag(roots)²·V. A square itself may not fit T.
  static void subtract_diagonal(Matrix<T>& G, const Matrix<T>& V, const Vector<double>& roots) {
    for (Index c = 0; c < V.cols(); ++c) {
      for (Index j = 0; j < V.rows(); ++j) {
        const auto root = static_cast<RealOf<T>>(roots[j]);
        G(j, c) -= root * (root * V(j, c));
      }
    }
  }

  Vector<double> diagonal_;  // the square roots of what corrections add to AᴴA, if anything
};

/// (AᴴA + λI)·x = Aᴴb. The norm of x is the one that it would have with unit columns.
template <Number T>
class TallIterate final : public Iterate<T> {
 public:
  using Iterate<T>::Iterate;

  /// Whether more digits in the gradient would give x more.
  bool wants_precision = false;
  /// If it is set, these vectors are taken out of an x after each step.
  const NullSpace<T>* null_space = nullptr;

  Matrix<T> measure() override {
    const Matrix<T>& x = this->X;
    this->problem.monitor.count_iteration();
    this->problem.monitor.count_pass();
    const Operator<T>& A = this->problem.A;
    Pass<T> pass = wants_precision ? A.precise_pass(this->problem.B, x)
                                   : A.pass(this->problem.B, x, std::nullopt);
    this->subtract_ridge(pass.gradient, x);
    for (Index c = 0; c < x.cols(); ++c) {
      RhsState& state = this->states[c];
      state.b_norm = this->problem.b_norms[c];
      state.x_norm = scaled_norm(&x(0, c), this->scales);
      state.r_norm = joint_norm(std::sqrt(pass.squares[c]), this->root_ridge() * column_norm(x, c));
      state.residual_square = pass.squares[c];
    }
    return std::move(pass.gradient);
  }

  void advance(Index c, const T* step, double gain) override {
    T* x = &this->X(0, c);
    const double root = this->root_ridge();
    double& square = this->states[c].residual_square;
    square -= gain;
    for (Index j = 0; j < this->X.rows() && root > 0; ++j) {
      const Double<T> move = root * Double<T>(step[j]);
      square -= std::real(conjugate(move) * (2 * root * Double<T>(x[j]) + move));
    }
    square = std::max<double>(square, 0);
    add_scaled(x, step, T(1), this->X.rows());
    if (null_space != nullptr) null_space->project(tile_of(this->X).middle_cols(c, 1));
  }
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
