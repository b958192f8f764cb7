// Centring rows that are seen once, before their mean is known.
#pragma once

#include <cmath>
#include <sketchls/model/moments.hpp>
#include <sketchls/model/statistics.hpp>
#include <string_view>
#include <utility>

namespace sketchls::detail {

/// Each block is centred on its own mean, and gains one row for the distance of that from the mean
/// of the blocks before (Chan, Golub and LeVeque). Together these rows have the same QR triangle as
/// the rows centred on the mean of all.
template <Number T>
class RunningCentre {
 public:
  /// For d columns of X.
  RunningCentre(Index d, bool intercept)
      : mean_{Vector<T>::Zero(d + 1), Vector<T>::Zero(d + 1)},
        norms_(Vector<double>::Zero(d + 1)),
        intercept_(intercept) {}

  /// The rows [A b] that stand for the block [X y]. Throws, with nothing changed, as moments_of
  /// does.
  Matrix<T> rows_for(std::string_view caller, const Blocks<T>& X, const Blocks<T>& y,
                     const RowWeights<T>& weights) {
    const Index width = norms_.size();
    if (weights.positive == 0) return Matrix<T>(0, width);
    const Moments<T> X_moments = moments_of(caller, "X", X, weights, intercept_);
    const Moments<T> y_moments = moments_of(caller, "y", y, weights, intercept_);
    Matrix<T> rows(X.rows() + 1, width);
    const Tile<T> centred = tile_of(rows).middle_rows(0, X.rows());
    Buffer<T> scratch;
    copy_rows(centred, CentredBlocks<T>(X, weights, X_moments.centres),
              CentredBlocks<T>(y, weights, y_moments.centres), 0, scratch);
    Mean mean{Vector<T>(width), Vector<T>::Zero(width), weights.total};
    for (Index j = 0; j < width; ++j) {
      const Moments<T>& moments = j < X.cols() ? X_moments : y_moments;
      const Index at = j < X.cols() ? j : 0;
      norms_[j] = joint_norm(norms_[j], moments.norms[at]);
      mean.high[j] = moments.centres[at];
      if (!intercept_) continue;
      mean.low[j] = dot(weights.roots.data(), &centred(0, j), X.rows()) / real(weights.total);
    }
    join(std::move(mean), tile_of(rows).middle_rows(X.rows(), 1));
    rows_used_ += weights.positive;
    return rows;
  }

  /// From the triangle of all the rows that rows_for() gave. Throws if there were none.
  [[nodiscard]] LinearModel<T> model(std::string_view caller, const TsqrFactor<T>& triangle,
                                     const ModelOptions& options) const {
    require_valid(caller, options);
    if (rows_used_ == 0) fail(caller, "every weight is zero");
    const ThreadLimit limit(options.solver.threads);
    const Index d = norms_.size() - 1;
    const auto reached = static_cast<double>(norm(triangle.rows.data() + d * d, d));
    const Totals<T> totals{rows_used_,         mean_.weight,
                           mean_.high.head(d), norms_.head(d),
                           mean_.high[d],      joint_norm(reached, triangle.residual_norms[0])};
    return model_of(triangle, totals, options);
  }

 private:
  // In two parts, so that differences of means are accurate where the means dwarf them.
  struct Mean {
    Vector<T> high;
    Vector<T> low;
    double weight = 0;
  };

  static RealOf<T> real(double value) { return static_cast<RealOf<T>>(value); }

  void join(Mean other, Tile<T> row) {
    if (other.weight > mean_.weight) std::swap(other, mean_);  // the smaller step rounds less
    const double share = other.weight / (mean_.weight + other.weight);
    for (Index j = 0; j < row.cols; ++j) {
      const T distance = (other.high[j] - mean_.high[j]) + (other.low[j] - mean_.low[j]);
      row(0, j) = distance * real(std::sqrt(mean_.weight * share));
      const T step = distance * real(share) + mean_.low[j];
      const T before = mean_.high[j];
      mean_.high[j] += step;
      mean_.low[j] = step - (mean_.high[j] - before);
    }
    mean_.weight += other.weight;
  }

  Mean mean_;
  Vector<double> norms_;
  Index rows_used_ = 0;
  bool intercept_;
};

}  // namespace sketchls::detail
