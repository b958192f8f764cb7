// Householder QR with column pivoting, for deciding rank on a factor that is already small.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <sketchls/core/concepts.hpp>
#include <sketchls/core/parallel.hpp>
#include <sketchls/kernel/dense/reflector.hpp>
#include <utility>
#include <vector>

namespace sketchls::detail {

/// M·Π = Q·R, stopped where no column is further than a tolerance from the span of the earlier
/// ones.
template <Number T>
class PivotedQr {
  using Real = RealOf<T>;

 public:
  /// The last `rhs_count` columns of M are right-hand sides B. They are no pivots, and become QᴴB.
  PivotedQr(Matrix<T> M, double tolerance, Index rhs_count = 0)
      : packed_(std::move(M)), order_(packed_.cols() - rhs_count) {
    const Index rows = packed_.rows();
    const Index cols = packed_.cols() - rhs_count;
    std::iota(order_.begin(), order_.end(), 0);
    std::vector<Real> left(cols);  // the norm of what is left of each column
    for (Index j = 0; j < cols && rows > 0; ++j) left[j] = norm(&packed_(0, j), rows);
    std::vector<Real> measured = left;
    for (Index p = 0; p < std::min<Index>(rows, cols); ++p) {
      const Index best = std::max_element(left.begin() + p, left.end()) - left.begin();
      if (static_cast<double>(norm(&packed_(p, best), rows - p)) <= tolerance) break;
      std::swap_ranges(&packed_(0, p), &packed_(0, p) + rows, &packed_(0, best));
      std::swap(order_[p], order_[best]);
      left[best] = left[p];
      measured[best] = measured[p];
      taus_.push_back(make_reflector(packed_(p, p), &packed_(p, p) + 1, rows - p - 1));
      reflect_columns(p, packed_, p + 1, [&](Index j) {
        if (j >= cols || left[j] == 0) return;
        const Real share = std::abs(packed_(p, j)) / left[j];
        left[j] *= std::sqrt(std::max<Real>(0, (1 - share) * (1 + share)));
        // Downdating loses digits as a column shrinks, so it is measured again now and then.
        constexpr Real remeasure = 1.0 / 16;
        if (left[j] < remeasure * measured[j]) {
          left[j] = measured[j] = norm(&packed_(p, j) + 1, rows - p - 1);
        }
      });
    }
  }

  [[nodiscard]] Index rank() const { return static_cast<Index>(taus_.size()); }

  /// R is the upper triangle of the first rank() rows.
  [[nodiscard]] const Matrix<T>& packed() const { return packed_; }

  /// Column j of R belongs to column order()[j] of M.
  [[nodiscard]] const std::vector<Index>& order() const { return order_; }

  /// The first rank() columns of Q.
  [[nodiscard]] Matrix<T> basis() const {
    Matrix<T> Q = Matrix<T>::Identity(packed_.rows(), rank());
    for (Index p = rank() - 1; p >= 0; --p) reflect_columns(p, Q, p, [](Index) {});
    return Q;
  }

 private:
  // Applies reflection p to the columns of M from `first` on, and calls after(j) for each.
  template <std::invocable<Index> After>
  void reflect_columns(Index p, Matrix<T>& M, Index first, const After& after) const {
    constexpr Index least_entries = 32768;
    const Index size = packed_.rows() - p - 1;
    const Chunks chunks(M.cols() - first, least_entries / (size + 1));
    parallel_for(chunks.count(), [&](Index c) {
      for (Index j = first + chunks.begin(c); j < first + chunks.end(c); ++j) {
        reflect(&packed_(p, p) + 1, taus_[p], M(p, j), &M(p, j) + 1, size);
        after(j);
      }
    });
  }

  Matrix<T> packed_;
  std::vector<Index> order_;
  std::vector<Real> taus_;
};

}  // namespace sketchls::detail
