// The subsampled randomised Hadamard transform. H of order N is H(N/B) ⊗ H(B), so each block of B
// rows is transformed in the cache, and the outer factor, a sign, is applied to the samples alone.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <sketchls/core/random.hpp>
#include <sketchls/kernel/simd/simd.hpp>
#include <sketchls/kernel/sketch/hashing.hpp>
#include <sketchls/kernel/sketch/panels.hpp>
#include <vector>

namespace sketchls::detail {

/// The random choices P and D in S = √(N/k)·P·H·D. Stored sketches depend on this map.
class HadamardChoices {
 public:
  HadamardChoices(Index cols, Seed seed)
      : signs_(RandomBits(seed, Stream::hadamard).split(0)),
        samples_(RandomBits(seed, Stream::hadamard).split(1)),
        bits_(static_cast<unsigned>(
            std::bit_width(static_cast<std::uint64_t>(std::max<Index>(cols, 1) - 1)))) {}

  /// Bit i is set if D is negative at row 64·word + i.
  [[nodiscard]] std::uint64_t signs(Index word) const { return signs_(word); }

  /// The row of H that is row `index` of S. A Feistel network permutes 0 … N − 1, so that no row
  /// is sampled twice before all have been.
  [[nodiscard]] std::uint64_t sample(Index index) const {
    constexpr unsigned rounds = 6;
    const unsigned low_bits = bits_ / 2;
    const std::uint64_t low_mask = (std::uint64_t{1} << low_bits) - 1;
    const std::uint64_t high_mask = (std::uint64_t{1} << (bits_ - low_bits)) - 1;
    std::uint64_t low = static_cast<std::uint64_t>(index) & low_mask;
    std::uint64_t high = (static_cast<std::uint64_t>(index) >> low_bits) & high_mask;
    for (unsigned round = 0; round < rounds; round += 2) {
      high = (high + samples_(low * rounds + round)) & high_mask;
      low = (low + samples_(high * rounds + round + 1)) & low_mask;
    }
    return high << low_bits | low;
  }

 private:
  RandomBits signs_;
  RandomBits samples_;
  unsigned bits_;
};

/// H(i, j) is negative where i & j has odd parity. Without a population-count instruction
/// std::popcount is a library call; parity never is.
inline int parity(std::uint64_t bits) {
#if defined(__GNUC__)
  return __builtin_parityll(bits);
#else
  return std::popcount(bits) & 1;
#endif
}

/// log₂(Radix) butterfly stages in registers.
template <int Radix, Number T, int N>
SKETCHLS_DETAIL_INLINE void butterflies(Vec<T, N> (&values)[Radix]) {
  constexpr int stages = std::countr_zero(unsigned{Radix});
  SKETCHLS_DETAIL_UNROLL
  for (int stage = 0; stage < stages; ++stage) {
    SKETCHLS_DETAIL_UNROLL
    for (int i = 0; i < Radix; ++i) {
      const int partner = i | (1 << stage);
      if (partner != i) {
        const Vec<T, N> first = values[i];
        values[i] = first + values[partner];
        values[partner] = first - values[partner];
      }
    }
  }
}

/// Combines, in each run of Radix·distance numbers, those that lie `distance` apart.
template <int Radix, std::floating_point Real>
SKETCHLS_DETAIL_LOOP void hadamard_pass(Real* data, Index size, Index distance) {
  for (Real* run = data; run < data + size; run += Radix * distance) {
    for_each_vector<lanes<Real>>(0, distance, [&](Index i, auto width) {
      Vec<Real, width> values[Radix];
      SKETCHLS_DETAIL_UNROLL
      for (int r = 0; r < Radix; ++r) values[r] = Vec<Real, width>::load(run + i + r * distance);
      butterflies(values);
      SKETCHLS_DETAIL_UNROLL
      for (int r = 0; r < Radix; ++r) values[r].store(run + i + r * distance);
    });
  }
}

template <Number T>
class HadamardKernel {
  using Real = RealOf<T>;
  static constexpr int radix = 8;
  static constexpr Index least_block_rows = 512;
  static constexpr Index leaf_rows = 64;  // two passes, and one word of signs

 public:
  struct Scratch {
    Buffer<T> work;
    Buffer<T> block;
  };

  /// The kernel for k rows of S and `height` rows of A, the first of which is row `first_row`.
  HadamardKernel(const HadamardChoices& choices, Index k, Index height, Index first_row)
      : choices_(choices), samples_(k), first_row_(first_row) {
    for (Index i = 0; i < k; ++i) samples_[i] = choices.sample(i);
    // Picking the samples costs k per block, so blocks should be no shorter than that.
    const Index wanted = std::min<Index>(std::max<Index>(k, least_block_rows), height);
    block_rows_ = std::max<Index>(leaf_rows, std::bit_ceil(static_cast<std::size_t>(wanted)));
  }

  [[nodiscard]] double scale() const { return 1 / std::sqrt(static_cast<double>(samples_.size())); }
  [[nodiscard]] Index block_rows() const { return block_rows_; }

  [[nodiscard]] Index panel_cols(const Blocks<T>& A) const {
    if (!A.row_major()) return per_line<T>;
    return even_panel<T>(A.cols(), 4 * per_line<T>);
  }

  void sum(Tile<T> table, const Blocks<T>& A, const Window& window, Scratch& scratch) const {
    const Index width = table.cols;
    const Tile<T> work{scratch.work.array(block_rows_ * width), block_rows_, width, width, 1};
    const Index begin = first_row_ + window.row;
    for (Index block = begin / block_rows_; block <= (begin + window.rows - 1) / block_rows_;
         ++block) {
      transform(work, block * block_rows_, A, window, scratch.block);
      if (width > per_line<T>) {
        add_samples<0>(table.data, work.data, width, block * block_rows_);
      } else {
        with_width<T>(width, [&](auto fixed) {
          add_samples<fixed>(table.data, work.data, width, block * block_rows_);
        });
      }
    }
  }

 private:
  // work = H·D·(the rows of the padded matrix from `first` on). Depth first, so that most stages
  // run in the nearest cache.
  void transform(Tile<T> work, Index first, const Blocks<T>& A, const Window& window,
                 Buffer<T>& scratch) const {
    const Index low = std::max<Index>(first - first_row_ - window.row, 0);
    const Index high = std::min<Index>(first - first_row_ - window.row + work.rows, window.rows);
    // H is real, so it treats a complex number as two real ones.
    const Index width = work.cols * (is_complex<T> ? 2 : 1);
    Real* data = reinterpret_cast<Real*>(work.data);
    if (low >= high) return set_zero(work);
    if (work.rows == leaf_rows) {
      const Index offset = first_row_ + window.row + low - first;
      signed_pass(work, A.block({window.row + low, window.col, high - low, window.cols}, scratch),
                  offset, choices_.signs(first / leaf_rows));
      return hadamard_pass<radix>(data, leaf_rows * width, radix * width);
    }
    const Index parts = std::min<Index>(radix, work.rows / leaf_rows);
    const Index height = work.rows / parts;
    for (Index p = 0; p < parts; ++p) {
      transform(work.middle_rows(p * height, height), first + p * height, A, window, scratch);
    }
    if (parts == 2) return hadamard_pass<2>(data, work.rows * width, height * width);
    if (parts == 4) return hadamard_pass<4>(data, work.rows * width, height * width);
    hadamard_pass<radix>(data, work.rows * width, height * width);
  }

  // The first pass over a leaf, which also applies D. `rows` lie `offset` rows into the leaf.
  static void signed_pass(Tile<T> leaf, Tile<const T> rows, Index offset, std::uint64_t signs) {
    if (rows.rows == leaf_rows && rows.row_stride == 1 && leaf.cols <= per_line<T>) {
      return with_width<T>(leaf.cols, [&](auto width) { signed_rows<width>(leaf, rows, signs); });
    }
    if (rows.rows < leaf_rows || rows.col_stride != 1) {
      set_zero(leaf);
      copy_tile(leaf.block(offset, 0, rows.rows, rows.cols), rows);
      rows = leaf;
    } else if (rows.cols < leaf.cols) {
      set_zero(leaf);
    }
    signed_rows<0>(leaf, rows, signs);
  }

  // Width is that of a panel with contiguous columns, or 0 for contiguous rows.
  template <int Width>
  SKETCHLS_DETAIL_LOOP static void signed_rows(const Tile<T> leaf, const Tile<const T> rows,
                                               std::uint64_t signs) {
    const RowReader<(Width > 0), T> reader(rows);
    constexpr int size = Width > 0 ? std::min<int>({Width, lanes<T>, radix}) : lanes<T>;
    for (Index i = 0; i < leaf_rows; i += radix, signs >>= unsigned{radix}) {
      Real factors[radix];
      SKETCHLS_DETAIL_UNROLL
      for (int r = 0; r < radix; ++r)
        factors[r] = sign_of<Real>(static_cast<SignedRow>(signs >> r));
      for_each_vector<size>(0, Width > 0 ? Width : rows.cols, [&](Index j, auto count) {
        Vec<T, count> values[radix];
        reader.load(values, i, j);
        SKETCHLS_DETAIL_UNROLL
        for (int r = 0; r < radix; ++r) values[r] = values[r] * factors[r];
        butterflies(values);
        SKETCHLS_DETAIL_UNROLL
        for (int r = 0; r < radix; ++r) {
          values[r].store(leaf.data + (i + r) * (Width > 0 ? Width : leaf.cols) + j);
        }
      });
    }
  }

  template <int Width>
  SKETCHLS_DETAIL_LOOP void add_samples(T* table, const T* work, Index any_width,
                                        std::uint64_t first) const {
    const Index width = Width > 0 ? Width : any_width;
    const std::uint64_t mask = block_rows_ - 1;
    for (const std::uint64_t sample : samples_) {
      const T* row = work + static_cast<Index>(sample & mask) * width;
      const Real sign = sign_of<Real>(static_cast<SignedRow>(parity(sample & first)));
      for_each_vector<lanes<T>>(0, width, [&](Index j, auto size) {
        put<true>(table + j, Vec<T, size>::load(row + j), sign);
      });
      table += width;
    }
  }

  HadamardChoices choices_;
  std::vector<std::uint64_t> samples_;
  Index first_row_;
  Index block_rows_;
};

}  // namespace sketchls::detail
