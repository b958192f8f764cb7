// Whether a column depends on those that were eliminated before it.
//
// The size of its pivot does not tell. The pivot is zᴴGz for the vector z that has a 1 at the
// column and cancels the most with the earlier ones, so its rounding error grows with ‖z‖². What
// tells is the Rayleigh quotient, the pivot over ‖z‖². Solving with L for a few random vectors ω
// while it is being made gives zᴴω, and from that ‖z‖.
#pragma once

#include <sketchls/linalg/dense/condition.hpp>
#include <sketchls/linalg/sparse/supernodal/factor.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Threads may work on different nodes at the same time. It keeps a reference to the factor.
template <Number T>
class PivotTest {
 public:
  /// A column is dropped if its quotient is not above `least_quotient`.
  PivotTest(const SupernodalFactor<T>& factor, double least_quotient)
      : factor_(&factor),
        least_quotient_(least_quotient),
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

  /// Returns 1/√pivot for column j of node s, or 0 if it is dropped. Call it for each column in
  /// turn, once the row of L that leads up to it is done.
  [[nodiscard]] double reciprocal_root(int s, Index j, double pivot) const {
    const int* rows = factor_->nodes->rows(s);
    subtract_from_rows<T>(solved_, {factor_->entries(s).block(j, 0, 1, j), rows + j},
                          solved_.row(rows[0]));
    T* const products = solved_.row(rows[j]);
    double square = 0;
    for (Index v = 0; v < probes; ++v) square += abs_squared(products[v]);
    const bool is_kept =
        is_finite(square + pivot) && pivot > least_quotient_ * std::max<double>(square / probes, 1);
    const double reciprocal = is_kept ? 1 / std::sqrt(pivot) : 0;
    for (Index v = 0; v < probes; ++v) products[v] = is_kept ? products[v] * reciprocal : T(0);
    return reciprocal;
  }

 private:
  /// With this many, ‖z‖² is underestimated a hundredfold once in 10⁷ columns.
  static constexpr Index probes = 8;

  const SupernodalFactor<T>* factor_;
  double least_quotient_;
  Matrix<T> memory_;
  RowTable<T> solved_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
