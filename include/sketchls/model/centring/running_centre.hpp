// Centring rows that are seen once, before their mean is known.
#pragma once

#include <cmath>
#include <sketchls/model/inference/statistics.hpp>
#include <sketchls/operator/moments.hpp>
#include <string_view>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Each block is centred on its own mean. That leaves its rows dependent, so a Householder
/// reflection clears the heaviest one. In its place comes a row for the distance of the block's
/// mean from that of the blocks before (Chan, Golub and LeVeque). Together these rows have the same
/// QR factor as the rows centred on the mean of all.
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
    Matrix<T> rows(X.rows(), width);
    const Tile<T> centred = tile_of(rows);
    const RowSizes sizes = weights.sizes(width);
    const Index heaviest = sizes.largest.front().index;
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
      const T to_heaviest = centred(heaviest, j) / weights.roots[heaviest] - mean.low[j];
      const T amount = mean.low[j] + reflected_share(weights, heaviest) * to_heaviest;
      add_scaled(&centred(0, j), weights.roots.data(), -amount, X.rows());
    }
    if (intercept_) join(mean, centred.middle_rows(heaviest, 1));
    total_weight_ += weights.total;
    weight_sizes_.merge(sizes, most_heavy_rows(width));
    rows_used_ += weights.positive;
    return rows;
  }

  /// From all the rows that rows_for() gave. Throws if there were none.
  [[nodiscard]] LinearModel<T> model(std::string_view caller, const ReducedRows<T>& rows,
                                     const ModelOptions& options) const {
    require_valid(caller, options);
    if (rows_used_ == 0) fail(caller, "every weight is zero");
    const ThreadLimit limit(options.solver.threads);
    const Index d = norms_.size() - 1;
    const Totals<T> totals{
        rows_used_,         total_weight_,
        mean_.high.head(d), norms_.head(d),
        mean_.high[d],      joint_norm(column_norm(rows.stacked(), d), rows.rest.residual_norms[0]),
        weight_sizes_};
    return model_of(solve_reduced(rows, centred_request(totals, options)), totals, options);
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
  RowSizes weight_sizes_;
  double total_weight_ = 0;
  Index rows_used_ = 0;
  bool intercept_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
