// What the tests of StreamingLeastSquares share.
#pragma once

#include <Eigen/QR>
#include <algorithm>
#include <sketchls/stream/streaming_least_squares.hpp>

#include "support/matrices.hpp"

namespace stream_support {

using Eigen::Index;
using Eigen::MatrixXd;
using Stream = sketchls::StreamingLeastSquares<double>;

struct Rows {
  MatrixXd A;
  MatrixXd B;

  Rows(Index n, Index d, Index m, unsigned seed)
      : A(support::normal(n, d, seed)), B(support::normal(n, m, ~seed)) {
    B.colwise() += A.rowwise().sum();
  }

  /// Gives rows first … last − 1 to the stream, `height` at a time.
  void feed(Stream& stream, Index first, Index last, Index height) const {
    for (Index row = first; row < last; row += height) {
      const Index count = std::min(height, last - row);
      stream.add_rows(A.middleRows(row, count), B.middleRows(row, count));
    }
  }

  [[nodiscard]] Stream streamed(const sketchls::Options& options, Index height) const {
    Stream stream(A.cols(), B.cols(), options);
    feed(stream, 0, A.rows(), height);
    return stream;
  }

  [[nodiscard]] MatrixXd best() const { return Eigen::ColPivHouseholderQR<MatrixXd>(A).solve(B); }
  [[nodiscard]] double residual(const MatrixXd& X) const { return (A * X - B).norm(); }
};

}  // namespace stream_support
