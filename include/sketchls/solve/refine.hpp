// The one refinement loop: measure the residual on A, judge it, correct x, and measure afresh.
//
// A correction is a plain step while the factor is nearly exact, and otherwise a run of
// preconditioned conjugate gradients. Restarting from a fresh residual is what makes the result
// backward stable (SPIR; Epperly, Meier and Nakatsukasa). All right-hand sides share each pass.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/solve/error_estimate.hpp>
#include <sketchls/solve/preconditioner.hpp>
#include <sketchls/solve/problem.hpp>
#include <utility>
#include <vector>

namespace sketchls::detail {

/// What is known of the x of one right-hand side.
struct Side {
  /// r includes the ridge term.
  Sizes sizes;
  /// ‖Ax − b‖² alone.
  double square = 0;
  double backward_error = Summary::unknown;
  double epsilon = Summary::unknown;
  /// ‖z‖ at the last fresh residual; 0 before the first.
  double last_z = 0;
  int failures = 0;
  bool done = false;
};

template <Number T>
class Refinement {
  using Real = RealOf<T>;
  static constexpr double u = machine_epsilon<T>;

 public:
  /// `iterations` counts passes against Options::max_iterations, over all the routes tried.
  Refinement(Problem<T>& problem, const Preconditioner<T>& preconditioner, Matrix<T>& X,
             Index& iterations)
      : problem_(&problem),
        preconditioner_(&preconditioner),
        factor_(&preconditioner.factor),
        X_(&X),
        iterations_(&iterations),
        estimate_(preconditioner.factor, problem.shape().rows),
        sides_(X.cols()),
        plain_steps_(preconditioner.route.method != Method::sketch) {}

  /// Improves X in place. Unless the numbers left their range, sides() describes it afterwards.
  Status run() {
    while (true) {
      if (!measure()) return Status::out_of_range;
      for (Index c = 0; c < X_->cols(); ++c) judge(c);
      if (finished()) return Status::success;
      if (std::ranges::any_of(sides_, [](const Side& s) { return s.failures >= most_failures; })) {
        return Status::stalled;
      }
      if (passes_left() < 1) return Status::iteration_limit;
      if (!report()) return Status::cancelled;
      // The last pass allowed is kept for measuring.
      if (plain_steps_ || passes_left() == 1) {
        step();
      } else {
        conjugate_gradients();
      }
      if (problem_->cancelled()) return Status::cancelled;
      if (finished()) return Status::success;
    }
  }

  [[nodiscard]] const std::vector<Side>& sides() const { return sides_; }

 private:
  static constexpr int most_failures = 3;

  /// One right-hand side's state within a run of conjugate gradients.
  struct Search {
    Index side = 0;
    Sizes start;
    Matrix<T> direction;
    Matrix<T> correction;
    double checkpoint = 0;  // ‖z‖ a window of steps ago
    bool over = false;
  };

  T* x(Index c) { return X_->data() + c * X_->rows(); }
  T* z(Index c) { return Z_.data() + c * Z_.rows(); }
  [[nodiscard]] double z_norm(Index c) { return static_cast<double>(norm(z(c), Z_.rows())); }
  [[nodiscard]] Index passes_left() const {
    return problem_->options().max_iterations - *iterations_;
  }
  [[nodiscard]] bool finished() const {
    return std::ranges::all_of(sides_, [](const Side& side) { return side.done; });
  }

  bool report() {
    double left = 0;  // the share of the digits that is still missing
    for (const Side& side : sides_) {
      const double error = estimate_.backward_bound(side.sizes);
      if (!side.done && error > u) left = std::max<double>(left, 1 - std::log(error) / std::log(u));
    }
    fraction_ = std::max<double>(fraction_, 1 - left);
    return problem_->report(preconditioner_->route.method, true, fraction_);
  }

  bool measure() {
    ++*iterations_;
    Pass<T> pass = problem_->residual_pass(*X_);
    Z_ = factor_->apply_adjoint(std::move(pass.gradient));
    for (Index c = 0; c < X_->cols(); ++c) {
      Side& side = sides_[c];
      side.square = pass.squares[c];
      side.sizes = {problem_->b_norm(c), factor_->scaled_norm(x(c)),
                    std::sqrt(side.square + problem_->penalty(x(c))), z_norm(c)};
      if (!is_finite(side.sizes.x + side.sizes.r + side.sizes.z)) return false;
    }
    return true;
  }

  // Whether the side now has the ε that was asked for.
  bool within_epsilon(Side& side, double noise) {
    Sizes sizes = side.sizes;
    sizes.z += noise;
    side.epsilon = excess_bound(sizes, preconditioner_->stretch * shortfall_);
    const double epsilon = problem_->options().epsilon;
    if (epsilon == 0 || side.epsilon > epsilon) return false;
    side.backward_error = estimate_.backward_bound(side.sizes);
    side.epsilon = std::max<double>(side.epsilon, std::min<double>(u, epsilon));
    return true;
  }

  void judge(Index c) {
    Side& side = sides_[c];
    if (side.done) return;
    side.done = within_epsilon(side, 0);
    if (side.done) return;
    const double last_z = std::exchange(side.last_z, side.sizes.z);
    side.done = finish_unseen(c, last_z) || accurate(c, last_z);
    if (side.done) side.epsilon = 0;
    if (!side.done && last_z > 0 && side.sizes.z > last_z / 16) plain_steps_ = false;
  }

  bool accurate(Index c, double last_z) {
    Side& side = sides_[c];
    const double error = std::sqrt(shortfall_) * estimate_.backward_error(side.sizes, z(c), u);
    const double before = std::exchange(side.backward_error, error);
    // A whole correction that gains so little has met the rounding errors of the pass itself.
    const bool level = last_z > 0 && side.sizes.z > last_z / 4;
    const bool from_qr = last_z == 0 && preconditioner_->route.method == Method::direct;
    const bool stuck = level && error > before / 2;
    if (stuck) ++side.failures;
    return (error <= 8 * u && (stuck || from_qr)) ||
           (error <= u && (level || estimate_.as_near_as_qr(side.sizes, z(c)))) ||
           (error <= 64 * u && side.failures == most_failures);
  }

  // Takes a last step with no pass after it, if what it can leave is far below rounding error.
  bool finish_unseen(Index c, double last_z) {
    Side& side = sides_[c];
    const double expected = preconditioner_->contraction;
    const double share =
        last_z > 0 ? std::max<double>(4 * expected, 16 * side.sizes.z / last_z) : 64 * expected;
    // A long step would bring rounding errors of its own.
    constexpr double longest = 1.0 / 1024;
    const double scale = estimate_.scale(side.sizes);
    if (share >= 1 || share * side.sizes.z > u * scale / 4 ||
        side.sizes.z > longest * scale * factor_->extremes().smallest) {
      return false;
    }
    Matrix<T> Y(Z_.rows(), 1);
    std::copy_n(z(c), Y.size(), Y.data());
    advance(c, factor_->apply(std::move(Y)).data(), side.sizes.z * side.sizes.z);
    side.backward_error = std::min<double>(estimate_.backward_bound(side.sizes), u);
    return true;
  }

  // x += step, which lowers the objective by `gain`.
  void advance(Index c, const T* step, double gain) {
    Side& side = sides_[c];
    const Index d = X_->rows();
    const double ridge = problem_->options().ridge;
    side.square -= gain;
    for (Index j = 0; j < d && ridge > 0; ++j) {
      const Double<T> move = std::sqrt(ridge) * Double<T>(step[j]);
      side.square -=
          std::real(conjugate(move) * (2 * std::sqrt(ridge) * Double<T>(x(c)[j]) + move));
    }
    side.square = std::max<double>(side.square, 0);
    add_scaled(x(c), step, T(1), d);
  }

  void step() {
    const Matrix<T> steps = factor_->apply(Z_);
    for (Index c = 0; c < X_->cols(); ++c) {
      if (!sides_[c].done) advance(c, &steps(0, c), 0);
    }
  }

  // Solves (PᴴAᴴAP)·y = z for each open side, and adds P·y to its x.
  void conjugate_gradients() {
    const Index d = X_->rows();
    const Index r = Z_.rows();
    std::vector<Search> searches;
    for (Index c = 0; c < X_->cols(); ++c) {
      if (sides_[c].done) continue;
      const Sizes& sizes = sides_[c].sizes;
      searches.push_back({c, sizes, Matrix<T>(r, 1), zeros<Matrix<T>>(d, 1), sizes.z});
      std::copy_n(z(c), r, searches.back().direction.data());
    }
    for (Index count = 1; !searches.empty(); ++count) {
      // Directions of unit length keep the squares within range.
      Matrix<T> Y(r, static_cast<Index>(searches.size()));
      for (Index s = 0; s < Y.cols(); ++s) {
        std::copy_n(searches[s].direction.data(), r, &Y(0, s));
        scale(&Y(0, s), T(1 / norm(&Y(0, s), r)), r);
      }
      const Matrix<T> V = factor_->apply(Y);
      ++*iterations_;
      Pass<T> pass = problem_->product_pass(V);
      const Matrix<T> change = factor_->apply_adjoint(std::move(pass.gradient));
      for (Index s = 0; s < Y.cols(); ++s) {
        const double curvature = pass.squares[s] + problem_->penalty(&V(0, s));
        descend(searches[s], &Y(0, s), &V(0, s), &change(0, s), curvature, count);
      }
      const bool stop = !report() || passes_left() == 1;
      std::erase_if(searches, [&](const Search& search) {
        if (!stop && !search.over) return false;
        Side& side = sides_[search.side];
        const double gain = (search.start.r - side.sizes.r) * (search.start.r + side.sizes.r);
        advance(search.side, search.correction.data(), gain);
        return true;
      });
    }
  }

  // One step along the unit direction y, where v = P·y, curvature = ‖Av‖² and change = −PᴴAᴴAv.
  void descend(Search& search, const T* y, const T* v, const T* change, double curvature,
               Index count) {
    const Index c = search.side;
    const Index d = X_->rows();
    const Index r = Z_.rows();
    Side& side = sides_[c];
    search.over = !is_finite(curvature) || curvature <= 0;
    if (search.over) return;
    // A sketch that stretches more than it should makes z look too small.
    shortfall_ = std::max<double>(shortfall_, 1 / (preconditioner_->stretch * curvature));
    const double length = static_cast<double>(std::real(dot(y, z(c), r))) / curvature;
    add_scaled(search.correction.data(), v, T(static_cast<Real>(length)), d);
    add_scaled(z(c), change, T(static_cast<Real>(length)), r);
    const double before = std::exchange(side.sizes.z, z_norm(c));
    const double ratio = side.sizes.z / before;
    scale(search.direction.data(), T(static_cast<Real>(ratio * ratio)), r);
    add_scaled(search.direction.data(), z(c), T(1), r);
    const double square = side.sizes.r * side.sizes.r - length * length * curvature;
    side.sizes.r = std::sqrt(std::max<double>(square, 0));

    // Rounding in a long correction limits what this run can reach, whatever the recurrence says.
    const double moved = factor_->scaled_norm(search.correction.data());
    side.sizes.x = std::max<double>(search.start.x, moved);
    search.over = side.sizes.z <= u * estimate_.scale(side.sizes) / 4;
    if (problem_->options().epsilon > 0 && within_epsilon(side, 0)) {
      // The recurrence is as good as a fresh pass while it stays far above its own errors.
      search.over = true;
      side.done = side.sizes.r > search.start.r / 4 &&
                  within_epsilon(side, 4 * estimate_.noise(side.sizes));
    }
    constexpr Index window = 24;
    if (count % window == 0) {
      search.over =
          search.over || side.sizes.z > std::exchange(search.checkpoint, side.sizes.z) / 4;
    }
  }

  Problem<T>* problem_;
  const Preconditioner<T>* preconditioner_;
  const Factor<T>* factor_;
  Matrix<T>* X_;
  Index* iterations_;
  ErrorEstimate<T> estimate_;
  std::vector<Side> sides_;
  Matrix<T> Z_;
  bool plain_steps_;
  double shortfall_ = 1;
  double fraction_ = 0;
};

}  // namespace sketchls::detail
