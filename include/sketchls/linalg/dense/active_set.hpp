// min ‖Mx − c‖ within bounds, for a small dense M, by the active-set method of Lawson and Hanson
// (1974) with the two-sided bounds of Stark and Parker (1995). The free columns come first and are
// kept triangular. They are always independent, so the rank of M does not matter.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <sketchls/core/watch.hpp>
#include <sketchls/kernel/dense/reflector.hpp>
#include <sketchls/linalg/dense/scaling.hpp>
#include <sketchls/linalg/dense/triangular.hpp>
#include <sketchls/linalg/rank/rank.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <std::floating_point T>
struct BoundedVariable {
  T value = 0;
  T lower = 0;
  T upper = 0;

  [[nodiscard]] bool is_inside() const { return value > lower && value < upper; }

  /// The part of a gradient along which it may move.
  [[nodiscard]] T feasible_part(T gradient) const {
    return (gradient > 0 ? value < upper : value > lower) ? gradient : 0;
  }
};

/// A gradient that is within this of zero, for unit columns and relative to ‖b‖ + ‖x‖, moves no
/// variable off its bound.
template <std::floating_point T>
double optimality_tolerance(const RankRule& rule, Index d) {
  constexpr double margin = 4;
  return margin * std::max<double>(rule.tolerance, default_rank_tolerance<T>(d));
}

template <std::floating_point T>
class ActiveSet {
 public:
  struct Tolerances {
    /// A column this close to the span of the free ones cannot join them.
    double rank = 0;
    /// Whether gains within the rounding errors of all of c count as none. Beside heavy rows they
    /// may be real.
    bool in_norm = true;
  };

  /// `rows` is [M c], where the columns of M have norms of about 1 or 0. The variables must be
  /// within their bounds. Those that are inside them and not 0 start as free ones.
  ActiveSet(Matrix<T> rows, const std::vector<BoundedVariable<T>>& variables, Tolerances tolerances)
      : rows_(std::move(rows)), tolerances_(tolerances), d_(std::ssize(variables)) {
    for (Index j = 0; j < d_; ++j) columns_.push_back({variables[j], j});
    for (Index p = 0; p < d_; ++p) {
      if (columns_[p].is_inside() && columns_[p].value != 0 && distance(p) > tolerances_.rank)
        release(p);
    }
  }

  /// It ends on any input: where rounding keeps it going, it asks for ever larger gains.
  void minimise(Watch* watch) {
    const Index usual_rounds = 3 * d_ + 16;
    const Index rounds_per_doubling = d_ / 4 + 4;
    double least_gain = machine_epsilon<T>;
    for (Index round = 1; watch == nullptr || watch->proceed(0); ++round) {
      settle();
      if (round > usual_rounds && round % rounds_per_doubling == 0) least_gain *= 2;
      const Index p = most_promising(least_gain);
      if (p < 0) return;
      columns_[p].tried = true;
      release(p);
    }
  }

  void write(std::vector<BoundedVariable<T>>& variables) const {
    for (const Column& column : columns_) variables[column.number].value = column.value;
  }

 private:
  struct Column : BoundedVariable<T> {
    Index number = 0;
    /// Whether it was freed since x last changed. Rounding may send it straight back to its bound.
    bool tried = false;
  };

  [[nodiscard]] Index height() const { return rows_.rows(); }

  // The part of column p that the free columns do not span, and its norm.
  [[nodiscard]] const T* remainder(Index p) const { return rows_.data() + p * height() + free_; }
  [[nodiscard]] double distance(Index p) const { return norm(remainder(p), height() - free_); }

  // Moves x to the minimiser over the free variables, and holds those that meet a bound on the way.
  // Afterwards the last rows of `target_` are the residual.
  void settle() {
    for (;;) {
      target_ = rows_.col(d_);
      for (Index p = free_; p < d_; ++p) {
        if (columns_[p].value != 0)
          add_scaled(target_.data(), &rows_(0, p), -columns_[p].value, height());
      }
      solve_upper<T>(tile_of(rows_).block(0, 0, free_, free_),
                     tile_of(target_).middle_rows(0, free_));
      T share = 1;
      Index blocking = -1;
      for (Index p = 0; p < free_; ++p) {
        const Column& x = columns_[p];
        const T reach = std::clamp<T>(target_[p], x.lower, x.upper);
        if (reach == target_[p]) continue;
        const T allowed = (reach - x.value) / (target_[p] - x.value);
        if (blocking >= 0 && allowed >= share) continue;
        share = allowed;
        blocking = p;
      }
      bool moved = false;
      for (Index p = 0; p < free_; ++p) {
        Column& x = columns_[p];
        const T next =
            blocking < 0 || p == blocking ? target_[p] : x.value + share * (target_[p] - x.value);
        const T before = std::exchange(x.value, std::clamp<T>(next, x.lower, x.upper));
        moved = moved || (share > 0 && x.value != before);
      }
      for (Column& column : columns_) column.tried = column.tried && !moved;
      if (blocking < 0) return;
      hold(blocking);
    }
  }

  // The held column with the steepest descent that rounding does not explain, or −1.
  [[nodiscard]] Index most_promising(double least_gain) const {
    const T* residual = target_.data() + free_;
    const double residual_norm = norm(residual, height() - free_);
    double size = tolerances_.in_norm ? column_norm(rows_, d_) : 0;
    for (Index p = 0; p < d_ && tolerances_.in_norm; ++p)
      size = joint_norm(size, std::abs(columns_[p].value));
    Index best = -1;
    double steepest = 0;
    for (Index p = free_; p < d_; ++p) {
      if (columns_[p].tried) continue;
      const double slope =
          std::abs(columns_[p].feasible_part(dot(remainder(p), residual, height() - free_)));
      if (!is_finite(slope) || slope <= steepest) continue;
      const double length = distance(p);
      if (length <= tolerances_.rank || slope <= least_gain * (residual_norm + length * size))
        continue;
      steepest = slope;
      best = p;
    }
    return best;
  }

  // Makes column p the last free one. Its largest entry is the pivot, which protects light rows.
  void release(Index p) {
    const Index k = free_++;
    std::swap(columns_[k], columns_[p]);
    std::swap_ranges(&rows_(0, k), &rows_(0, k) + height(), &rows_(0, p));
    T* const head = &rows_(k, k);
    const Index below = height() - k - 1;
    const auto smaller = [](T a, T b) { return std::abs(a) < std::abs(b); };
    const Index pivot = k + (std::max_element(head, head + below + 1, smaller) - head);
    for (Index j = k; j <= d_; ++j) std::swap(rows_(k, j), rows_(pivot, j));
    const T tau = make_reflector(*head, head + 1, below);
    const Chunks chunks(d_ - k, 4 * least_task_entries / (below + 1) + 1);
    parallel_for(chunks.count(), [&](Index c) {
      const Tile<T> later = tile_of(rows_).middle_cols(k + 1 + chunks.begin(c), chunks.size(c));
      reflect(head + 1, tau, later.middle_rows(k, 1), later.middle_rows(k + 1, below));
    });
    std::fill_n(head + 1, below, T(0));
  }

  // Makes free column p the first held one, and restores the triangle by Givens rotations.
  void hold(Index p) {
    const Index last = --free_;
    std::rotate(columns_.begin() + p, columns_.begin() + p + 1, columns_.begin() + last + 1);
    std::rotate(&rows_(0, p), &rows_(0, p) + height(), &rows_(0, last) + height());
    std::vector<std::pair<T, T>> rotations;  // cosine and sine, for rows p + i and p + i + 1
    for (Index j = p; j <= d_; ++j) {
      T* const x = &rows_(p, j);
      Index i = 0;
      for (const auto& [cosine, sine] : rotations) {
        const T upper = std::exchange(x[i], cosine * x[i] + sine * x[i + 1]);
        ++i;
        x[i] = cosine * x[i] - sine * upper;
      }
      if (j >= last) continue;
      const T length = std::hypot(x[i], x[i + 1]);
      rotations.emplace_back(x[i] / length, x[i + 1] / length);
      x[i] = length;
      x[i + 1] = 0;
    }
  }

  Matrix<T> rows_;
  Tolerances tolerances_;
  Index d_;
  std::vector<Column> columns_;
  Index free_ = 0;
  Vector<T> target_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
