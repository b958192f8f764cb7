// A regression as a least-squares problem with no intercept: A = √w·(X − 1·μᵀ), and b likewise.
#pragma once

#include <memory>
#include <optional>
#include <sketchls/model/centring/predictors.hpp>
#include <sketchls/model/effects/levels.hpp>
#include <sketchls/model/inference/totals.hpp>
#include <sketchls/model/model_options.hpp>
#include <string_view>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Throws unless the arguments make a regression.
template <Number T>
void require_regression(std::string_view caller, const Predictors<T>& X, const Blocks<T>& y,
                        const RowWeights<T>& weights, const ModelOptions& options) {
  require_valid(caller, options);
  require_matching(caller, X.rows, y, weights);
  if (weights.positive == 0) fail(caller, X.rows == 0 ? "X has no rows" : "every weight is zero");
  if (X.entries() == nullptr && (is_robust(options) || !options.absorb.empty()))
    fail(caller,
         "robust errors, clusters and absorbed effects need the rows of X, which is matrix-free");
  require_rows(caller, "clusters", options.clusters, X.rows);
  require_rows(caller, "absorb", options.absorb, X.rows);
}

/// It keeps references to X, y and the weights.
template <Number T>
class CentredProblem {
 public:
  /// From the moments of X and y. Those with zeros for centres leave the rows uncentred.
  CentredProblem(const Predictors<T>& predictors, const Blocks<T>& response,
                 const RowWeights<T>& row_weights, Moments<T> X_moments,
                 const Moments<T>& y_moments)
      : X(predictors),
        weights(row_weights),
        totals{weights.positive, weights.total, X_moments.centres, X_moments.norms,
               y_moments.centres[0]},
        y_(&response),
        moments_(std::move(X_moments)),
        A_(rows(weights)) {
    totals.y_norm = y_moments.norms[0];
    b_.emplace(y_rows());
  }

  /// Reads X and y for their moments. Throws if an entry is not finite.
  CentredProblem(std::string_view caller, const Predictors<T>& predictors,
                 const Blocks<T>& response, const RowWeights<T>& row_weights, bool intercept)
      : CentredProblem(predictors, response, row_weights,
                       predictors.moments(caller, row_weights, intercept),
                       moments_of(caller, "y", response, row_weights, intercept)) {
    if (!weights.all_ones) totals.weight_sizes = weights.sizes(X.cols + 1);
    // Centring leaves the rows dependent up to the rounding errors of the means. Those of heavy
    // rows would outweigh the light rows, and in a wide problem they could pass for one more
    // equation.
    const bool has_heavy_weights = intercept && totals.has_heavy_weights();
    if (has_heavy_weights && X.entries() == nullptr)
      fail(caller,
           "a few weights dwarf the others, and centring them needs the rows of X, which is "
           "matrix-free");
    if (has_heavy_weights || (intercept && X.rows < X.cols && X.entries() != nullptr))
      leave_out(weights.all_ones ? 0 : totals.weight_sizes.largest[0].index);
    totals.y_spread = column_norms(b())[0];
  }

  CentredProblem(const CentredProblem&) = delete;
  CentredProblem& operator=(const CentredProblem&) = delete;

  const Predictors<T>& X;
  const RowWeights<T>& weights;
  Totals<T> totals;

  /// The problem to solve. Its rows need not be those of the data.
  [[nodiscard]] const Operator<T>& A() const { return *A_; }
  [[nodiscard]] const Blocks<T>& b() const { return *b_; }

  /// The centred rows of X themselves, times other roots, which must outlive the result.
  [[nodiscard]] std::shared_ptr<const Operator<T>> rows(const RowWeights<T>& roots) const {
    return X.centred(roots, moments_);
  }

  /// The same as entries, which X must have.
  [[nodiscard]] CentredBlocks<T> row_entries(const RowWeights<T>& roots) const {
    return {*X.entries(), roots, moments_.centres};
  }

  [[nodiscard]] CentredBlocks<T> y_rows() const {
    return {*y_, weights, Vector<T>::Constant(1, totals.y_centre)};
  }

 private:
  // Poses the equivalent problem in which that row is zero.
  void leave_out(Index row) {
    const RealOf<T> share = reflected_share(weights, row);
    const auto shifted = [&](Vector<T> centres, const Blocks<T>& M) {
      Buffer<T> scratch;
      const Tile<const T> entries = M.row_block(row, 1, scratch);
      for (Index j = 0; j < M.cols(); ++j) centres[j] += share * (entries(0, j) - centres[j]);
      return centres;
    };
    lighter_.emplace(weights).roots[row] = 0;
    lighter_->all_ones = false;
    A_ = X.centred(*lighter_,
                   {shifted(moments_.centres, *X.entries()), moments_.norms, moments_.spreads});
    b_.emplace(*y_, *lighter_, shifted(Vector<T>::Constant(1, totals.y_centre), *y_));
  }

  const Blocks<T>* y_;
  Moments<T> moments_;
  std::optional<RowWeights<T>> lighter_;
  std::shared_ptr<const Operator<T>> A_;
  std::optional<CentredBlocks<T>> b_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
