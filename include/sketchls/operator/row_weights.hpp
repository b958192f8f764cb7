// The weights of the rows of a regression.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/core/error.hpp>
#include <sketchls/linalg/dense/row_sizes.hpp>
#include <string_view>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
struct RowWeights {
  /// The square root of each weight, by which its row is multiplied.
  Vector<T> roots;
  double total = 0;
  /// The number of rows whose weight is not zero.
  Index positive = 0;
  bool all_ones = true;

  explicit RowWeights(Index rows)
      : roots(Vector<T>::Ones(rows)), total(static_cast<double>(rows)), positive(rows) {}

  explicit RowWeights(Vector<T> square_roots) : roots(std::move(square_roots)), all_ones(false) {
    add_up();
  }

  /// From one column. Throws if a weight is negative or not finite.
  RowWeights(std::string_view caller, Tile<const RealOf<T>> weights)
      : roots(weights.rows), all_ones(false) {
    if (weights.cols != 1) fail(caller, "weights must have one column, but has ", weights.cols);
    for (Index i = 0; i < weights.rows; ++i) {
      const RealOf<T> weight = weights(i, 0);
      if (!is_finite(weight) || weight < 0) {
        fail(caller, "weights must be finite and not negative, but row ", i, " has ", weight);
      }
      roots[i] = std::sqrt(weight);
    }
    add_up();
    if (!is_finite(total)) fail(caller, "the sum of the weights overflows");
  }

  /// The largest roots: enough of them to tell whether any is heavy, beside d columns.
  [[nodiscard]] RowSizes sizes(Index d) const {
    return {DenseBlocks<T>(tile_of(roots)), most_heavy_rows(d)};
  }

 private:
  void add_up() {
    positive = roots.size() - std::count(roots.data(), roots.data() + roots.size(), T(0));
    total = static_cast<double>(std::real(dot(roots.data(), roots.data(), roots.size())));
  }
};

/// Throws unless y and the weights suit an X with that many rows.
template <Number T>
void require_matching(std::string_view caller, Index rows, const Blocks<T>& y,
                      const RowWeights<T>& weights) {
  if (y.cols() != 1) fail(caller, "y must have one column, but has ", y.cols());
  if (y.rows() != rows) fail(caller, "X has ", rows, " rows but y has ", y.rows());
  if (weights.roots.size() != rows) {
    fail(caller, "X has ", rows, " rows but there are ", weights.roots.size(), " weights");
  }
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
