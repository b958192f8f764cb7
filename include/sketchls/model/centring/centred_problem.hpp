// A regression as a least-squares problem with no intercept: A = √w·(X − 1·μᵀ), and b likewise.
#pragma once

#include <cmath>
#include <concepts>
#include <functional>
#include <memory>
#include <optional>
#include <sketchls/model/inference/totals.hpp>
#include <sketchls/operator/moments.hpp>
#include <sketchls/operator/problem.hpp>
#include <sketchls/operator/rank_one.hpp>
#include <string_view>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Throws unless the arguments make a regression.
template <Number T>
void require_regression(std::string_view caller, const Blocks<T>& X, const Blocks<T>& y,
                        const RowWeights<T>& weights, const ModelOptions& options) {
  require_valid(caller, options);
  require_matching(caller, X, y, weights);
  if (weights.positive == 0) fail(caller, X.rows() == 0 ? "X has no rows" : "every weight is zero");
  require_solvable<T>(caller, X.rows(), X.cols(), 1, options.solver);
}

/// It keeps references to X, y and the weights.
template <Number T>
class CentredProblem {
 public:
  /// From the moments of X and y. Those with zeros for centres leave the rows uncentred.
  template <std::derived_from<Blocks<T>> View>
  CentredProblem(const View& X, const Blocks<T>& response, const RowWeights<T>& row_weights,
                 Moments<T> X_moments, const Moments<T>& y_moments)
      : weights(row_weights),
        totals{weights.positive, weights.total, X_moments.centres, X_moments.norms,
               y_moments.centres[0]},
        X_(&X),
        y_(&response),
        moments_(std::move(X_moments)),
        operator_with_([&X](const RowWeights<T>& roots, const Moments<T>& moments) {
          return centred_operator(X, roots, moments);
        }) {
    totals.y_norm = y_moments.norms[0];
    A_ = rows(weights);
    b_.emplace(y_rows());
  }

  /// Reads X and y for their moments. Throws if an entry is not finite.
  template <std::derived_from<Blocks<T>> View>
  CentredProblem(std::string_view caller, const View& X, const Blocks<T>& response,
                 const RowWeights<T>& row_weights, bool intercept)
      : CentredProblem(X, response, row_weights, moments_of(caller, "X", X, row_weights, intercept),
                       moments_of(caller, "y", response, row_weights, intercept)) {
    if (!weights.all_ones) totals.weight_sizes = weights.sizes(X.cols() + 1);
    if (intercept && totals.has_heavy_weights()) leave_out(totals.weight_sizes.largest[0].index);
    totals.y_spread = column_norms(b())[0];
  }

  CentredProblem(const CentredProblem&) = delete;
  CentredProblem& operator=(const CentredProblem&) = delete;

  const RowWeights<T>& weights;
  Totals<T> totals;

  /// The problem to solve. Its rows need not be those of the data.
  [[nodiscard]] const Operator<T>& A() const { return *A_; }
  [[nodiscard]] const Blocks<T>& b() const { return *b_; }

  /// The centred rows of X themselves, times other roots, which must outlive the result.
  [[nodiscard]] std::unique_ptr<const BlockOperator<T>> rows(const RowWeights<T>& roots) const {
    return operator_with_(roots, moments_);
  }

  [[nodiscard]] CentredBlocks<T> y_rows() const {
    return {*y_, weights, Vector<T>::Constant(1, totals.y_centre)};
  }

 private:
  // Centring leaves the heavy rows dependent on each other, and their rounding errors would then
  // outweigh the light rows. The Householder reflection that takes √w to the heaviest row gives an
  // equivalent problem without that row. It amounts to centring on a point nearer to it.
  void leave_out(Index row) {
    const RealOf<T> root = std::real(weights.roots[row]);
    const RealOf<T> share = root / (static_cast<RealOf<T>>(std::sqrt(weights.total)) + root);
    const auto shifted = [&](Vector<T> centres, const Blocks<T>& M) {
      Buffer<T> scratch;
      const Tile<const T> heaviest = M.row_block(row, 1, scratch);
      for (Index j = 0; j < M.cols(); ++j) centres[j] += share * (heaviest(0, j) - centres[j]);
      return centres;
    };
    lighter_.emplace(weights).roots[row] = 0;
    A_ = operator_with_(*lighter_,
                        {shifted(moments_.centres, *X_), moments_.norms, moments_.spreads});
    b_.emplace(*y_, *lighter_, shifted(Vector<T>::Constant(1, totals.y_centre), *y_));
  }

  const Blocks<T>* X_;
  const Blocks<T>* y_;
  Moments<T> moments_;
  std::function<std::unique_ptr<const BlockOperator<T>>(const RowWeights<T>&, const Moments<T>&)>
      operator_with_;
  std::optional<RowWeights<T>> lighter_;
  std::unique_ptr<const BlockOperator<T>> A_;
  std::optional<CentredBlocks<T>> b_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
