// Whether a column depends on those that were eliminated before it.
//
// The size of its pivot does not tell. The pivot is zᴴGz for the vector z that has a 1 at the
// column and cancels the most with the earlier ones, so its rounding error grows with ‖z‖². What
// tells is the Rayleigh quotient, the pivot over ‖z‖². Solving with L for a few random vectors
// ω while it is being made gives zᴴω, and from that ‖z‖.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <sketchls/linalg/dense/condition.hpp>
#include <sketchls/linalg/sparse/supernodal/factor.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// What becomes of a column whose quotient is not above `least_quotient`. It is dropped, or else
/// its pivot is raised to that quotient, which keeps the factor nonsingular.
struct PivotRule {
  double least_quotient = 0;
  bool drops = true;
};

struct Pivot {
  /// 1/√pivot, or 0 if the column is dropped.
  double reciprocal_root;
  /// False if it was dropped or raised.
  bool is_sound;
};

/// Threads may work on different nodes at the same time. It keeps a reference to the factor.
template <Number T>
class PivotTest {
 public:
  PivotTest(const SupernodalFactor<T>& factor, const PivotRule& rule)
      : factor_(&factor),
        rule_(rule),
        memory_(probe<T>(probes, factor.nodes->cols())),
        solved_{memory_.data(), probes} {}
  PivotTest(const PivotTest&) = delete;
  PivotTest& operator=(const PivotTest&) = delete;
  ~PivotTest() = default;

  /// Call this once the nodes below s are done.
  void start_node(int s) const {
    const Supernodes& nodes = *factor_->nodes;
    for (const auto [source, offset, count] : nodes.updates(s)) {
      subtract_from_rows<T>(
          solved_,
          {factor_->entries(source).middle_rows(offset, count), nodes.rows(source) + offset},
          solved_.row(nodes[source].first));
    }
  }

  /// For column j of node s. Call it for each column in turn, once the row of L that leads up to it
  /// is done.
  [[nodiscard]] Pivot judge(int s, Index j, double pivot) const {
    const int* rows = factor_->nodes->rows(s);
    subtract_from_rows<T>(solved_, {factor_->entries(s).block(j, 0, 1, j), rows + j},
                          solved_.row(rows[0]));
    T* const products = solved_.row(rows[j]);
    double square = 0;
    for (Index v = 0; v < probes; ++v) square += abs_squared(products[v]);
    const double least = least_quotient(s) * std::max<double>(square / probes, 1);
    const bool is_sound = pivot > least;
    const bool is_kept = is_finite(square + pivot) && (is_sound || !rule_.drops);
    const double reciprocal = is_kept ? 1 / std::sqrt(is_sound ? pivot : least) : 0;
    for (Index v = 0; v < probes; ++v) products[v] = is_kept ? products[v] * reciprocal : T(0);
    if (!is_kept && pivot != 0) count_drop(s, square / probes);
    return {reciprocal, is_kept && is_sound};
  }

 private:
  /// With this many, ‖z‖² is underestimated a hundredfold once in 10⁷ columns.
  static constexpr Index probes = 8;
  /// Both are more than the free gauge of any one body gives.
  static constexpr Index many_drops = 64;
  static constexpr Index many_long_drops = 16;

  // A weak column that is kept makes the vectors of all later dropped ones long and nearly
  // parallel. So where many are dropped, weak ones are dropped too, and the more so once those
  // vectors have grown long. Only in the trunk are the counts the same on any number of threads.
  [[nodiscard]] double least_quotient(int s) const {
    if (s < factor_->nodes->trunk || drops_ < many_drops) return rule_.least_quotient;
    constexpr double cautious = 1e-8;
    constexpr double very_cautious = 1e-5;
    return std::max<double>(rule_.least_quotient,
                            long_drops_ < many_long_drops ? cautious : very_cautious);
  }

  void count_drop(int s, double squared_length) const {
    constexpr double long_square = 1e4;
    ++drops_;
    if (s >= factor_->nodes->trunk && squared_length > long_square) ++long_drops_;
  }

  const SupernodalFactor<T>* factor_;
  PivotRule rule_;
  Matrix<T> memory_;
  RowTable<T> solved_;
  mutable std::atomic<Index> drops_ = 0;
  mutable Index long_drops_ = 0;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
