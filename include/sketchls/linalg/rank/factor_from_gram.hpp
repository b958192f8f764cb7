// From a Gram matrix to a rank-revealing factor by Cholesky, with the library's one test of whether
// the result can be trusted.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <sketchls/linalg/dense/cholesky.hpp>
#include <sketchls/linalg/rank/triangular_factor.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Beyond this loss of orthogonality, rounding alone could make dependent columns look independent.
inline constexpr double most_orthogonality_loss = 1.0 / 64;
/// Beyond this, long sums could. Their errors have been seen to reach a thousand times the unit.
inline constexpr double doubtful_orthogonality_loss = 1.0 / 4096;

/// Whether a triangle that came from sums with this machine epsilon is a usable factor.
template <Number T>
bool is_trustworthy(const ScaledTriangle<T>& triangle, double unit) {
  return triangle.extremes.smallest >= unit &&
         triangle.orthogonality_loss(unit) <= most_orthogonality_loss;
}

/// Aᴴ·[A B], of which the upper triangle of AᴴA is read, and what Cholesky makes of it. Squaring
/// hides the difference between a small distance and none, so a dependence is only proposed.
template <Number T>
class GramMatrix {
 public:
  /// The sums were rounded with the machine epsilon `unit`. Keeps a reference to the request.
  GramMatrix(Matrix<T> gram, double unit, const FactorRequest& request)
      : gram_(std::move(gram)), unit_(unit), request_(&request), norms_(gram_.rows()) {
    // Products that underflowed, in however many rows, are nothing beside a sum of this size.
    const double least = unit > machine_epsilon<double> ? 1e-20 : 1e-270;
    constexpr double headroom = 1e10;  // the range reaches further up than `least` lies down
    const auto fits = [&](double square) { return square >= least && square * least <= headroom; };
    bool columns_fit = true;
    in_range_ = all_finite(gram_);
    for (Index j = 0; j < gram_.rows() && in_range_; ++j) {
      const auto square = static_cast<double>(std::real(gram_(j, j)));
      norms_[j] = std::sqrt(square);
      columns_fit = columns_fit && (square == 0 || fits(square));
      in_range_ = square + request.ridge == 0 || fits(square + request.ridge);
    }
    if (in_range_ && columns_fit && !request.has_dominant_ridge(norms_)) propose();
  }

  /// How some columns seem to depend on the others. It is as inexact as the Gram matrix, and empty
  /// unless the factor of those others can be trusted.
  [[nodiscard]] const Dependence<T>& proposal() const { return proposal_; }

  /// The factor within the row space that `confirmed` leaves. Call it once.
  SKETCHLS_DETAIL_COLD [[nodiscard]] std::optional<TriangularFactor<T>> factor(
      Dependence<T> confirmed = {}) {
    const double ridge = request_->ridge;
    if (!in_range_ || (ridge == 0 && !independent_)) return std::nullopt;
    TriangularFactor<T> factor = start_factor(norms_, std::move(confirmed), *request_);
    if (ridge == 0 && proposal_.nullity() == 0) {
      factor.triangle = std::move(*independent_);
    } else {
      if (factor.deficient()) restrict_to(factor.space);
      for (Index j = 0; j < factor.rank(); ++j) gram_(j, j) += static_cast<RealOf<T>>(ridge);
      if (!cholesky(tile_of(gram_)).empty()) return std::nullopt;
      factor.triangle = {std::move(gram_), ridged_norms(factor.space.scales(norms_), ridge)};
    }
    constexpr double margin = 4;  // for the estimate of the smallest singular value
    if (!is_trustworthy(factor.triangle, unit_) ||
        factor.smallest() <= margin * request_->rule.threshold(ridged_norms(norms_, ridge))) {
      return std::nullopt;
    }
    return factor;
  }

 private:
  void propose() {
    const Index d = norms_.size();
    Matrix<T> rows = copy_of(gram_);
    divide_rows(rows, norms_);
    divide_columns(rows, norms_);
    const std::vector<Index> dependent =
        cholesky(tile_of(rows), unit_ / doubtful_orthogonality_loss);
    const Index r = d - std::ssize(dependent);
    std::vector<Index> order;
    if (r < d) {
      for (Index j = 0; j < d; ++j) {
        if (!std::ranges::binary_search(dependent, j)) order.push_back(j);
      }
      order.insert(order.end(), dependent.begin(), dependent.end());
      const Matrix<T> all = std::exchange(rows, Matrix<T>(r, d));
      for (Index q = 0; q < d; ++q) {
        for (Index p = 0; p < r; ++p) rows(p, q) = all(order[p], order[q]);
      }
    }
    ScaledTriangle<T> triangle(std::move(rows), {});
    triangle.scales = norms_;
    if (!is_trustworthy(triangle, unit_)) return;
    if (r < d) describe(triangle.rows, std::move(order));
    independent_ = std::move(triangle);
  }

  // From [R₁₁ R₁₂] for unit columns to a dependence in the scales of the rank rule.
  SKETCHLS_DETAIL_COLD void describe(Matrix<T> rows, std::vector<Index> order) {
    const Index r = rows.rows();
    proposal_.scales = request_->rule.scales(norms_);
    Vector<double> ratios(rows.cols());
    for (Index p = 0; p < rows.cols(); ++p) {
      ratios[p] = norms_[order[p]] > 0 ? proposal_.scales[order[p]] / norms_[order[p]] : 0;
    }
    divide_columns(rows, ratios);
    proposal_.order = std::move(order);
    proposal_.R = matrix_of(tile_of(rows).middle_cols(0, r));
    proposal_.coefficients = matrix_of(tile_of(rows).middle_cols(r, rows.cols() - r));
    solve_upper<T>(tile_of(proposal_.R), tile_of(proposal_.coefficients));
    proposal_.remainders.setZero(proposal_.nullity());
  }

  // Qᴴ·Aᴴ·[A·Q B].
  SKETCHLS_DETAIL_COLD void restrict_to(const RowSpace<T>& space) {
    mirror_upper(gram_);
    const Matrix<T> half = space.restricted(gram_);
    gram_.resize(space.rank(), half.cols());
    space.contract(tile_of(gram_), tile_of(half));
  }

  Matrix<T> gram_;
  double unit_;
  const FactorRequest* request_;
  Vector<double> norms_;
  bool in_range_ = true;
  std::optional<ScaledTriangle<T>> independent_;
  Dependence<T> proposal_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
