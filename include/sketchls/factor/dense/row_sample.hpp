// A uniform sample of the rows as the sketch. Where the rows matter about equally, it is as good as
// one that mixes them (Ipsen and Wentworth, 2014), and it reads only the rows that it takes. The
// tests here spare the time that a poor sample would waste. No result depends on them.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <sketchls/linalg/rank/triangular_factor.hpp>
#include <sketchls/operator/problem.hpp>
#include <sketchls/operator/row_views.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The length of the runs in a sample of that size. Long runs are read faster. But neighbouring
/// rows may be nearly equal, so there must be a few runs for each column.
inline Index sample_run(Index rows, Index cols) {
  constexpr Index shortest = 4;
  constexpr Index longest = 64;
  constexpr Index fewest_runs = 256;
  const Index runs = std::max<Index>(2 * cols, fewest_runs);
  const Index run = std::clamp<Index>(rows / runs, shortest, longest);
  return static_cast<Index>(std::bit_floor(static_cast<std::size_t>(run)));
}

/// Samples with different uses are independent.
enum class SampleUse : std::uint8_t { factor, evenness, validation, correction };

/// M is A or B.
template <Number T>
SampledBlocks<T> sample_of(const Problem<T>& problem, const Blocks<T>& M, Index rows, Index run,
                           SampleUse use) {
  const RandomBits bits(problem.options.seed, Stream::row_sample);
  return {M, rows, M.cols(), run, bits(static_cast<std::uint64_t>(use))};
}

/// Whether a sample of that size is likely to serve, going by a much smaller one: every column
/// shows in that, and with unit columns its rows have about equal lengths.
template <Number T>
SKETCHLS_DETAIL_COLD bool has_even_rows(const Problem<T>& problem, Index sample_rows) {
  constexpr Index fewest_rows = 128;
  constexpr Index most_rows = 2048;
  const Index rows = std::clamp<Index>(sample_rows / 16, fewest_rows, most_rows);
  const SampledBlocks<T> sample =
      sample_of(problem, *problem.A.dense_blocks(), rows, short_run, SampleUse::evenness);
  // Each band of columns adds its part to the squared lengths of the rows.
  struct Part {
    Buffer<T> scratch, columns;
    Vector<double> squares;
    bool has_every_column = true;
  };
  Vector<double> squares = Vector<double>::Zero(sample.rows());
  bool has_every_column = true;
  constexpr Index band_cols = 32;
  parallel_reduce<Part>(
      ceil_div(sample.cols(), band_cols),
      [&](Part& band, Index b) {
        const Index width = std::min<Index>(band_cols, sample.cols() - b * band_cols);
        const Tile<T> M = band.columns.tile(sample.rows(), width);
        copy_tile(M, sample.block({0, b * band_cols, M.rows, width}, band.scratch));
        band.squares.setZero(M.rows);
        for (Index j = 0; j < width; ++j) {
          const double inverse = 1 / static_cast<double>(norm(&M(0, j), M.rows));
          band.has_every_column = band.has_every_column && is_finite(inverse);
          for (Index i = 0; i < M.rows; ++i)
            band.squares[i] += abs_squared(inverse * Double<T>(M(i, j)));
        }
      },
      [&](const Part& band, Index) {
        add_scaled(squares.data(), band.squares.data(), 1.0, squares.size());
        has_every_column = has_every_column && band.has_every_column;
      });
  // Uneven rows make a sample as poor as one that is this many times smaller. Normal entries give
  // 1 + 2/d.
  const auto d = static_cast<double>(sample.cols());
  const double unevenness = static_cast<double>(sample.rows()) *
                            dot(squares.data(), squares.data(), squares.size()) / (d * d);
  constexpr double most_unevenness = 2;
  return has_every_column && unevenness <= most_unevenness * (1 + 2 / d);
}

/// Whether the factor of a sample of that size also fits other rows. If it does, it takes a random
/// vector to one of about the same length.
template <Number T>
SKETCHLS_DETAIL_COLD bool fits_other_rows(const Problem<T>& problem,
                                          const TriangularFactor<T>& factor, Index sample_rows) {
  constexpr Index rows = 512;
  const SampledBlocks<T> others =
      sample_of(problem, *problem.A.dense_blocks(), rows, short_run, SampleUse::validation);
  const Matrix<T> v = probe<T>(factor.rank());
  const Pass<T> pass =
      dense_pass<T>(others, RightHandSides<T>::zero(others.rows(), 1), factor.apply(v));
  const double square = pass.squares[0] * static_cast<double>(problem.shape.rows) /
                        static_cast<double>(others.rows());
  const double expected = abs_squared(column_norm(v, 0)) * static_cast<double>(sample_rows) /
                          static_cast<double>(sample_rows - factor.rank());
  constexpr double most_excess = 2;
  return square <= most_excess * expected;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
