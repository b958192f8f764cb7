// Linear regression on rows that are seen once, in memory that does not depend on their number.
#pragma once

#include <sketchls/model/centring/running_centre.hpp>
#include <sketchls/stream/streaming_least_squares.hpp>
#include <string_view>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI {

/// Takes rows in blocks, and gives at any time what fit_linear_model would for the rows so far. It
/// keeps a triangular factor, so the fit has full accuracy, whatever `epsilon` and `method` are.
///
/// A call that throws std::invalid_argument has changed nothing.
template <Number T>
class StreamingLinearModel {
 public:
  using Scalar = T;

  /// For an X with d columns. Throws if d is negative, an option is out of range, or the state
  /// would be larger than `max_memory`.
  explicit StreamingLinearModel(Index d, const ModelOptions& options = {})
      : options_(exact(options)), stream_(d, 1, options_.solver), centre_(d, options.intercept) {}

  /// Appends rows, dense or sparse, of which it makes a dense copy for the time of the call. Throws
  /// if the sizes do not fit, an entry is not finite or a weight is negative.
  template <MatrixLike MatX, MatrixLike VecY, DenseLike Weights>
    requires HasScalar<MatX, T> && HasScalar<VecY, T> && HasScalar<Weights, detail::RealOf<T>>
  void add_rows(const MatX& X, const VecY& y, const Weights& weights) {
    add_blocks(detail::hold(X).view, detail::hold(y).view,
               detail::RowWeights<T>(add_name, detail::hold(weights).view.tile()));
  }

  /// The same with every weight 1.
  template <MatrixLike MatX, MatrixLike VecY>
    requires HasScalar<MatX, T> && HasScalar<VecY, T>
  void add_rows(const MatX& X, const VecY& y) {
    add_blocks(detail::hold(X).view, detail::hold(y).view, detail::RowWeights<T>(X.rows()));
  }

  /// More rows may follow. Throws if no row so far has any weight.
  [[nodiscard]] LinearModel<T> fit() const {
    return centre_.model("StreamingLinearModel::fit", triangle_of(stream_), options_);
  }

  [[nodiscard]] Index cols() const { return stream_.cols(); }

 private:
  static constexpr std::string_view add_name = "StreamingLinearModel::add_rows";

  static ModelOptions exact(ModelOptions options) {
    options.solver.method = Method::direct;
    detail::require_valid("StreamingLinearModel", options);
    if (detail::is_robust(options) || !options.absorb.empty()) {
      detail::fail("StreamingLinearModel",
                   "robust errors, clusters and absorbed effects need the rows a second time");
    }
    return options;
  }

  void add_blocks(const detail::Blocks<T>& X, const detail::Blocks<T>& y,
                  const detail::RowWeights<T>& weights) {
    if (X.cols() != cols())
      detail::fail(add_name, "X has ", X.cols(), " columns but must have ", cols());
    detail::require_matching(add_name, X.rows(), y, weights);
    const detail::ThreadLimit limit(options_.solver.threads);
    detail::RunningCentre<T> centre = centre_;
    const detail::Matrix<T> rows = centre.rows_for(add_name, X, y, weights);
    stream_.add_rows(rows.leftCols(cols()), rows.rightCols(1));
    centre_ = std::move(centre);
  }

  ModelOptions options_;
  StreamingLeastSquares<T> stream_;
  detail::RunningCentre<T> centre_;
};

}  // namespace sketchls::inline SKETCHLS_ABI
