// What an approximate stream keeps of its rows: S·[A B], for an SRHT so wide that no stream can
// reach its end. Stored states depend on which column of S a row meets; see docs/stored-format.md.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <set>
#include <sketchls/kernel/sketch/hadamard.hpp>
#include <sketchls/linalg/dense/reduced_rows.hpp>
#include <sketchls/sketch/sizes.hpp>
#include <sketchls/stream/row_batch.hpp>
#include <sketchls/stream/stored_format.hpp>
#include <span>
#include <string_view>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

inline constexpr Index most_stream_rows = sizeof(Index) > 4
                                              ? static_cast<Index>(std::int64_t{1} << 61)
                                              : (std::numeric_limits<Index>::max)();

template <Number T>
class RowSketch {
 public:
  RowSketch(Index k, Index d, Index m, Seed seed)
      : sum_(zeros<Matrix<T>>(k, d + m)), d_(d), seed_(seed) {}

  /// Reads what write() wrote for a stream of n rows.
  RowSketch(StoredReader& reader, Index k, Index d, Index m, Seed seed, Index n, Index run_count)
      : d_(d), seed_(seed) {
    const auto entries = reader.array<std::vector<T>>(static_cast<std::uint64_t>(k) * (d + m));
    const auto words = reader.array<std::vector<std::uint64_t>>(std::uint64_t{2} * run_count);
    sum_ = Eigen::Map<const Matrix<T>>(entries.data(), k, d + m);
    for (std::size_t i = 0; i < words.size(); i += 2) {
      const Run run{Seed{words[i]}, static_cast<Index>(words[i + 1])};
      reader.require(words[i + 1] > 0 && words[i + 1] <= static_cast<std::uint64_t>(n) &&
                         (i == 0 || run.seed != runs_.back().seed),
                     "a run of rows is impossible");
      append(run);
      n -= run.rows;
    }
    reader.require(n == 0, "the runs do not add up to the number of rows");
  }

  void write(StoredWriter& writer) const {
    writer.array(std::span<const T>(sum_.data(), sum_.size()));
    writer.array(2 * run_count(), [&](Index i) {
      const Run& run = runs_[i / 2];
      return i % 2 == 0 ? run.seed.value : static_cast<std::uint64_t>(run.rows);
    });
  }

  /// Whole blocks of the Hadamard kernel, and few enough additions to sum_ to keep its rounding
  /// below the rank tolerance.
  static Index batch_rows(Index k) {
    return std::max<Index>(static_cast<Index>(std::bit_ceil(static_cast<std::size_t>(k))), 16384);
  }

  /// The numbers held, with a full batch.
  static double entries(Index k, Index d, Index m) {
    return static_cast<double>(k + batch_rows(k)) * static_cast<double>(d + m);
  }

  /// Rows to wait for before the next add(), so that it ends where a block of the kernel does.
  [[nodiscard]] Index wanted_rows() const { return batch_rows() - own_rows_ % batch_rows(); }
  [[nodiscard]] Index batch_rows() const { return batch_rows(sum_.rows()); }
  [[nodiscard]] Index sketch_rows() const { return sum_.rows(); }
  [[nodiscard]] Index run_count() const { return static_cast<Index>(runs_.size()); }

  void add(const Blocks<T>& A, const Blocks<T>& B) {
    const HadamardChoices choices(order, seed_);
    add_transformed(choices, tile_of(sum_).middle_cols(0, d_), A, first_column + own_rows_);
    add_transformed(choices, tile_of(sum_).middle_cols(d_, B.cols()), B, first_column + own_rows_);
    add_zero_rows(A.rows());
  }

  void add_zero_rows(Index count) {
    if (count > 0) append({seed_, count});
  }

  /// [A B](row, col) += delta, for a row that has been added.
  void update(Index row, Index col, T delta) {
    auto run = runs_.begin();
    for (; row >= run->rows; ++run) row -= run->rows;
    for (auto earlier = runs_.begin(); earlier != run; ++earlier) {
      if (earlier->seed == run->seed) row += earlier->rows;
    }
    const HadamardChoices choices(order, run->seed);
    if (samples_.empty() || sampled_ != run->seed) {
      samples_.resize(sum_.rows());
      for (Index i = 0; i < sum_.rows(); ++i) samples_[i] = choices.sample(i);
      sampled_ = run->seed;
    }
    const auto column = static_cast<std::uint64_t>(first_column + row);
    const bool negative =
        (choices.signs(static_cast<std::int64_t>(column / 64)) >> column % 64 & 1U) != 0;
    const T step = delta * static_cast<RealOf<T>>((negative ? -1 : 1) / std::sqrt(sum_.rows()));
    const T steps[2] = {step, -step};
    T* target = &sum_(0, col);
    for (const std::uint64_t sample : samples_) *target++ += steps[parity(sample & column)];
  }

  /// Puts the rows of `other` below these.
  void merge(std::string_view caller, const RowSketch& other) {
    std::set<std::uint64_t> seeds;
    for (const Run& run : runs_) seeds.insert(run.seed.value);
    for (const Run& run : other.runs_) {
      if (seeds.contains(run.seed.value)) {
        fail(caller, "both parts hold rows sketched with seed ", run.seed.value,
             ", which would add different rows to each other; give each part its own seed");
      }
    }
    for (const Run& run : other.runs_) append(run);
    add_tile(tile_of(sum_), tile_of(other.sum_));
  }

  /// The factor of the sketched problem, for a stream of n rows.
  [[nodiscard]] ReducedRows<T> reduced(Index n) const {
    const Index m = sum_.cols() - d_;
    ReducedRows<T> all(TsqrFactor<T>(d_, m), n);
    if (sum_.size() == 0) return all;
    all.rest.add_rows(DenseBlocks<T>(tile_of(sum_).middle_cols(0, d_)),
                      DenseBlocks<T>(tile_of(sum_).middle_cols(d_, m)));
    return all;
  }

  /// About ‖[A B]‖_F.
  [[nodiscard]] double data_norm() const { return sum_.size() == 0 ? 0 : rough_norm(sum_); }

 private:
  // The first columns of a Hadamard matrix are alike whatever the seed: column 0 is all ones. In
  // its second half each sampled row has a random sign, so parts with different seeds add up to
  // one sketch (the block SRHT of Balabanov, Beaupère, Grigori and Lederman).
  static constexpr std::int64_t first_column = std::int64_t{1} << 61;
  static constexpr std::int64_t order = 2 * first_column;

  /// Neighbouring rows with one seed. They meet the next columns that this seed has not used.
  struct Run {
    Seed seed;
    Index rows = 0;
  };

  void append(const Run& run) {
    if (runs_.empty() || runs_.back().seed != run.seed) runs_.push_back({run.seed, 0});
    runs_.back().rows += run.rows;
    if (run.seed == seed_) own_rows_ += run.rows;
  }

  Matrix<T> sum_;
  Index d_;
  Seed seed_;
  std::vector<Run> runs_;
  Index own_rows_ = 0;
  // The sampled rows of H for the seed of the last update.
  std::vector<std::uint64_t> samples_;
  Seed sampled_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
