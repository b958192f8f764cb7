// One singular value decomposition, from which ridge regression follows for any ridge: the
// coefficients, and the leave-one-out residuals rᵢ/(1 − hᵢ) (Golub, Heath and Wahba, 1979).
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <sketchls/linalg/dense/row_products.hpp>
#include <sketchls/linalg/dense/svd.hpp>
#include <sketchls/model/centring/centred_problem.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A·W has orthonormal columns, and W has orthogonal ones of norms 1/σ.
template <Number T>
struct RidgeSpectrum {
  /// Largest first.
  Vector<double> sigmas;
  Matrix<T> W;
  /// Those of b in the basis A·W, as they were scaled for the factor.
  Vector<Double<T>> coordinates;

  /// The share of coordinate j that the ridge takes away.
  [[nodiscard]] double shrinkage(Index j, double root_ridge) const {
    return 1 / (1 + abs_squared(sigmas[j] / root_ridge));
  }

  /// One less that.
  [[nodiscard]] double kept(Index j, double root_ridge) const {
    return 1 / (1 + abs_squared(root_ridge / sigmas[j]));
  }
};

/// From an exact factor of least norm. Rotating the columns themselves keeps the accuracy whatever
/// their units are (Demmel and Veselić, 1992). Nothing if the squares of those do not fit a double.
template <Number T>
std::optional<RidgeSpectrum<T>> ridge_spectrum(const TriangularFactor<T>& factor) {
  using Accumulator = Double<T>;
  constexpr double least_ratio = 1e-68;
  const Index r = factor.rank();
  if (r == 0) return RidgeSpectrum<T>{{}, Matrix<T>(factor.cols(), 0), {}};
  const ScaledTriangle<T>& triangle = factor.triangle;
  const double unit = unit_scale(triangle.scales.maxCoeff());
  Matrix<Accumulator> stacked = Matrix<Accumulator>::Zero(2 * r, r);
  for (Index j = 0; j < r; ++j) {
    for (Index i = 0; i <= j; ++i)
      stacked(i, j) = unit * triangle.scales[j] * Accumulator(triangle.rows(i, j));
    stacked(r + j, j) = 1;
  }
  const JacobiSweeps<Accumulator> sweeps(tile_of(stacked), least_ratio, r);
  if (sweeps.length(r - 1) == 0) return std::nullopt;
  const Vector<Accumulator> b = triangle.rows.col(r).template cast<Accumulator>();
  RidgeSpectrum<T> spectrum{Vector<double>(r), Matrix<T>(r, r), Vector<Accumulator>(r)};
  for (Index j = 0; j < r; ++j) {
    const double sigma = spectrum.sigmas[j] = sweeps.length(j) / unit;
    spectrum.coordinates[j] = dot(sweeps.column(j), b.data(), r) / sweeps.length(j);
    for (Index i = 0; i < r; ++i)
      spectrum.W(i, j) = static_cast<T>(triangle.scales[i] / sigma * sweeps.column(j)[r + i]);
  }
  spectrum.W = factor.from_coordinates(std::move(spectrum.W));
  return spectrum;
}

/// Σ wᵢ·|leave-one-out residual|² for each ridge, in the scale of the spectrum's coordinates, from
/// one pass. Residuals and 1 − leverage are those with no ridge plus what the ridge adds. So
/// nothing cancels in a row that would be fitted exactly: one whose leverage is within `rounding`
/// of 1.
template <Number T>
Vector<double> leave_one_out_squares(const CentredProblem<T>& data,
                                     const RidgeSpectrum<T>& spectrum, const Vector<double>& ridges,
                                     const ModelOptions& options, double rounding, Watch* watch) {
  const Index r = spectrum.sigmas.size();
  const Index count = ridges.size();
  // A column for each ridge, and then one for all that a ridge can take away.
  Matrix<T> shrinkages(r, count + 1);
  Matrix<T> taken(r, count + 1);
  for (Index c = 0; c <= count && r > 0; ++c) {
    // A ridge of 0 stands for the limit of small ones.
    const double least = machine_epsilon<T> * spectrum.sigmas[r - 1];
    for (Index j = 0; j < r; ++j) {
      const double share =
          c == count ? 1 : spectrum.shrinkage(j, std::max<double>(std::sqrt(ridges[c]), least));
      shrinkages(j, c) = static_cast<RealOf<T>>(share);
      taken(j, c) = static_cast<T>(share * spectrum.coordinates[j]);
    }
  }
  const RowWeights<T>& weights = data.weights;
  const CentredBlocks<T> A = data.row_entries(weights);
  const ProductBlocks<T> basis(A, spectrum.W);
  const CentredBlocks<T> y = data.y_rows();
  struct Part {
    Buffer<T> rows, squares, sums, y;
    Vector<double> total;
  };
  const Index height = basis.good_height();
  const Chunks chunks(basis.rows(), 4 * height);
  const auto add_rows = [&](Part& part, Index task) {
    part.total.setZero(count);
    const double fraction = static_cast<double>(task) / static_cast<double>(chunks.count());
    if (watch != nullptr && !watch->proceed(fraction)) return;
    for (Index row = chunks.begin(task); row < chunks.end(task); row += height) {
      const Index rows = std::min<Index>(height, chunks.end(task) - row);
      const Tile<const T> U = basis.row_block(row, rows, part.rows).transposed();
      const Tile<T> squares = part.squares.tile(r, rows);
      for (Index i = 0; i < rows; ++i) {
        for (Index j = 0; j < r; ++j) squares(j, i) = abs_squared(U(j, i));
      }
      const Tile<T> sums = part.sums.tile(count + 1, 2 * rows);
      const Tile<T> residuals = sums.middle_cols(0, rows);
      const Tile<T> slacks = sums.middle_cols(rows, rows);
      set_zero(sums);
      add_product(residuals, tile_of(taken).transposed(), U);
      add_product(slacks, tile_of(shrinkages).transposed(), squares);
      const Tile<const T> b = y.row_block(row, rows, part.y);
      for (Index i = 0; i < rows; ++i) {
        const double weight = abs_squared(Double<T>(weights.roots[row + i]));
        if (weight == 0) continue;
        double slack =
            1 - std::real(slacks(count, i)) - (options.intercept ? weight / weights.total : 0);
        Double<T> residual =
            data.totals.y_scale * Double<T>(b(i, 0)) - Double<T>(residuals(count, i));
        if (std::abs(slack) <= rounding) residual = slack = 0;
        // Only one of a row's repeats is left out.
        const double share = options.frequency_weights ? std::min<double>(1 / weight, 1) : 1;
        for (Index c = 0; c < count; ++c) {
          const double left = (1 - share) + share * (slack + std::real(slacks(c, i)));
          part.total[c] += abs_squared((residual + Double<T>(residuals(c, i))) / left);
        }
      }
    }
  };
  Vector<double> total = Vector<double>::Zero(count);
  parallel_reduce<Part>(chunks.count(), add_rows, [&](Part& part, Index) { total += part.total; });
  return total;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
