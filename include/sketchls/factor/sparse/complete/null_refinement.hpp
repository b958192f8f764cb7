// Judging on A itself whether the directions that a sparse factor dropped are null.
//
// A direction is refined until it is as close to null as the kept columns can make it. If it then
// lies within the rank tolerance, it is a null vector. Otherwise it is weak, and joins the factor.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <sketchls/factor/sparse/columns.hpp>
#include <sketchls/factor/sparse/complete/complete_factor.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// With unit columns, an entry of a null vector that is this far below the largest is first taken
/// for a rounding error. Left in, it would tie unrelated columns together, and where it ties a
/// short column to a long one it would decide which x is the shortest.
inline constexpr double negligible_null_entry = 1e-10;

/// It keeps references to its arguments. The problem has no ridge.
template <Number T>
class NullRefinement {
 public:
  NullRefinement(const Problem<T>& problem, const Columns<T>& columns, CompleteFactor<T>& factor)
      : problem_(&problem),
        factor_(&factor),
        sizes_(problem.request.rule.scales(columns.norms)),
        tolerance_(problem.request.rule.tolerance) {}

  /// The largest entry of z with unit columns. As in pivoted QR, z is null if ‖Az‖ is within the
  /// tolerance times this: some column is then that close to the span of the others.
  [[nodiscard]] double size_of(const T* z) const { return largest_scaled_entry(z, sizes_); }

  [[nodiscard]] const Vector<double>& sizes() const { return sizes_; }
  [[nodiscard]] Index weak_count() const { return weak_count_; }
  /// Whether the last call changed any vector.
  [[nodiscard]] bool has_corrected() const { return has_corrected_; }

  /// What the vectors are when they come in.
  enum class Origin : std::uint8_t { factor, combinations, null_vectors };

  /// Leaves the null vectors in Z, and gives the weak ones to the factor. Returns false if it was
  /// cancelled, or if the factor is too inaccurate to decide.
  SKETCHLS_DETAIL_COLD bool refine(Matrix<T>& Z, Origin origin) {
    constexpr int most_rounds = 32;
    const bool is_raw = origin != Origin::null_vectors;
    may_be_sparse_ = origin == Origin::factor;
    std::vector<State> states(Z.cols(),
                              State{.prunes = may_be_sparse_, .was_pruned = may_be_sparse_});
    has_corrected_ = false;
    // At the scale of unit columns no square leaves its range.
    for (Index c = 0; c < Z.cols() && !is_raw; ++c)
      scale(&Z(0, c), T(real(1 / scaled_norm(&Z(0, c), sizes_))), Z.rows());
    for (int round = 0; round < most_rounds && !problem_->monitor.cancelled(); ++round) {
      for (Index c = 0; c < Z.cols(); ++c) {
        if (states[c].is_open()) scale(&Z(0, c), T(real(1 / size_of(&Z(0, c)))), Z.rows());
      }
      Pass<T> pass = problem_->product_pass(Z);
      if (!all_finite(pass.gradient)) return false;
      // The error of a raw vector lies in the weakest directions, where it shows the least.
      const double enough = round > 0 ? tolerance_ / 2 : is_raw ? tolerance_ / 16 : tolerance_;
      for (Index c = 0; c < Z.cols(); ++c) judge(states[c], std::sqrt(pass.squares[c]), enough);
      const auto any = [&](Verdict verdict) {
        return std::ranges::find(states, verdict, &State::verdict) != states.end();
      };
      if (!any(Verdict::gaining) && any(Verdict::at_rest)) promote(Z, pass, states);
      if (!any(Verdict::gaining)) {
        Z = columns_with(Z, states, Verdict::null);
        return true;
      }
      correct(Z, pass.gradient, states);
    }
    return false;
  }

  /// One round of refinement, with no judging.
  void improve(Matrix<T>& Z) const {
    add_tile(tile_of(Z), tile_of(factor_->solve(problem_->product_pass(Z).gradient).steps));
  }

 private:
  enum class Verdict : std::uint8_t { gaining, at_rest, null, weak };

  struct State {
    Verdict verdict = Verdict::gaining;
    /// ‖Az‖ over the size of z, or 0 if it has not been measured.
    double distance = 0;
    bool prunes = false;
    bool was_pruned = false;

    [[nodiscard]] bool is_open() const {
      return verdict == Verdict::gaining || verdict == Verdict::at_rest;
    }
  };

  static RealOf<T> real(double value) { return static_cast<RealOf<T>>(value); }

  void judge(State& state, double distance, double enough) const {
    if (state.verdict != Verdict::gaining) return;
    const bool has_stalled = state.distance > 0 && distance > state.distance / 2;
    state.distance = distance;
    if (distance <= (has_stalled ? tolerance_ : enough)) {
      state.verdict = Verdict::null;
    } else if (has_stalled && state.was_pruned) {
      state.prunes = false;  // its small entries may be real
    } else if (has_stalled) {
      state.verdict = Verdict::at_rest;
    }
  }

  void correct(Matrix<T>& Z, const Matrix<T>& gradients, std::vector<State>& states) {
    has_corrected_ = true;
    const Matrix<T> steps = factor_->solve(columns_with(gradients, states, Verdict::gaining)).steps;
    for (Index c = 0, next = 0; c < Z.cols(); ++c) {
      State& state = states[c];
      if (state.verdict != Verdict::gaining) continue;
      add_scaled(&Z(0, c), &steps(0, next++), T(1), Z.rows());
      state.was_pruned = false;
      const double negligible = state.prunes ? negligible_entry() * size_of(&Z(0, c)) : 0;
      for (Index j = 0; j < Z.rows() && state.prunes; ++j) {
        if (abs_squared(sizes_[j] * Double<T>(Z(j, c))) > negligible * negligible) continue;
        state.was_pruned = std::exchange(Z(j, c), T(0)) != T(0) || state.was_pruned;
      }
    }
  }

  static double negligible_entry() {
    return std::max<double>(negligible_null_entry, 4 * machine_epsilon<T>);
  }

  // Gram–Schmidt on A·z, the furthest from null first. A vector that loses most of its distance has
  // lost digits too, and is refined again.
  void promote(Matrix<T>& Z, Pass<T>& pass, std::vector<State>& states) {
    constexpr double least_share = 1.0 / 8;
    const Index d = Z.rows();
    for (;;) {
      Index best = -1;
      for (Index c = 0; c < Z.cols(); ++c) {
        if (states[c].verdict == Verdict::at_rest &&
            (best < 0 || pass.squares[c] > pass.squares[best]))
          best = c;
      }
      if (best < 0) break;
      states[best].verdict = Verdict::weak;
      const T inverse = real(1 / std::sqrt(pass.squares[best]));
      scale(&Z(0, best), inverse, d);
      scale(&pass.gradient(0, best), inverse, d);
      for (Index c = 0; c < Z.cols(); ++c) {
        if (states[c].verdict != Verdict::at_rest) continue;
        const T weight = dot(&Z(0, best), &pass.gradient(0, c), d);
        add_scaled(&Z(0, c), &Z(0, best), weight, d);
        add_scaled(&pass.gradient(0, c), &pass.gradient(0, best), weight, d);
        pass.squares[c] -= abs_squared(Double<T>(weight));
        const double least = std::max<double>(least_share * states[c].distance, tolerance_);
        if (pass.squares[c] <= least * least) states[c] = State{.prunes = may_be_sparse_};
      }
    }
    factor_->weak.push_back(columns_with(Z, states, Verdict::weak));
    weak_count_ += factor_->weak.back().cols();
    keep_unless_weak(Z, pass.gradient, states);
  }

  static void keep_unless_weak(Matrix<T>& Z, Matrix<T>& gradients, std::vector<State>& states) {
    Index kept = 0;
    for (Index c = 0; c < Z.cols(); ++c) {
      if (states[c].verdict == Verdict::weak) continue;
      for (Matrix<T>* M : {&Z, &gradients}) {
        if (kept < c) std::copy_n(&(*M)(0, c), M->rows(), &(*M)(0, kept));
      }
      states[kept++] = states[c];
    }
    states.resize(kept);
    for (Matrix<T>* M : {&Z, &gradients}) *M = matrix_of(tile_of(*M).middle_cols(0, kept));
  }

  static Matrix<T> columns_with(const Matrix<T>& M, const std::vector<State>& states,
                                Verdict verdict) {
    Matrix<T> chosen(M.rows(), std::ranges::count(states, verdict, &State::verdict));
    for (Index c = 0, next = 0; c < M.cols(); ++c) {
      if (states[c].verdict == verdict) std::copy_n(&M(0, c), M.rows(), &chosen(0, next++));
    }
    return chosen;
  }

  const Problem<T>* problem_;
  CompleteFactor<T>* factor_;
  Vector<double> sizes_;
  double tolerance_;
  Index weak_count_ = 0;
  bool has_corrected_ = false;
  bool may_be_sparse_ = false;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
