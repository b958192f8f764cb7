// Where the nonzeros of CountSketch and SparseSign lie. Stored sketches depend on this map.
#pragma once

#include <cmath>
#include <concepts>
#include <cstdint>
#include <sketchls/core/random.hpp>
#include <sketchls/kernel/dense/tile.hpp>

namespace sketchls::detail {

/// One nonzero of a column of S: its row times two, plus one if it is negative.
using SignedRow = std::uint32_t;

constexpr Index bucket_of(SignedRow slot) { return static_cast<Index>(slot >> 1U); }

template <std::floating_point Real>
Real sign_of(SignedRow slot) {
  static constexpr Real signs[2] = {1, -1};
  return signs[slot & 1U];
}

/// The k rows of S form ζ bands of nearly equal height, and each column has one ±1/√ζ in each.
class Hashing {
 public:
  Hashing(Index rows, Index nonzeros, Seed seed)
      : bits_(seed, Stream::hashing),
        nonzeros_(nonzeros),
        height_(static_cast<std::uint64_t>(rows / nonzeros)),
        taller_(rows % nonzeros) {}

  [[nodiscard]] Index rows() const { return static_cast<Index>(height_) * nonzeros_ + taller_; }
  [[nodiscard]] Index nonzeros() const { return nonzeros_; }
  [[nodiscard]] double scale() const { return 1 / std::sqrt(static_cast<double>(nonzeros_)); }

  /// Each slot takes 32 random bits: half number ζ·column + band of the stream's words.
  [[nodiscard]] SignedRow slot(Index column, Index band) const {
    const std::uint64_t half = static_cast<std::uint64_t>(column) * nonzeros_ + band;
    return band_at(band).slot((bits_(half / 2) >> (half % 2 * 32)) & 0xFFFFFFFFU);
  }

  /// The ζ slots of each of `count` columns from column `first` on.
  SKETCHLS_DETAIL_LOOP const SignedRow* slots(Index first, Index count,
                                              Buffer<SignedRow>& buffer) const {
    // Two columns use up ζ whole words. With the word as the outer loop, its bands are constants.
    const Index pairs = (first % 2 + count + 1) / 2;
    SignedRow* slots = buffer.array(2 * pairs * nonzeros_);
    for (Index word = 0; word < nonzeros_; ++word) {
      const Band low = band_at(2 * word % nonzeros_);
      const Band high = band_at((2 * word + 1) % nonzeros_);
      const std::uint64_t start = static_cast<std::uint64_t>(first / 2) * nonzeros_ + word;
      for (Index offset = 0; offset < pairs * nonzeros_; offset += nonzeros_) {
        const std::uint64_t random = bits_(start + offset);
        slots[2 * (offset + word)] = low.slot(random & 0xFFFFFFFFU);
        slots[2 * (offset + word) + 1] = high.slot(random >> 32U);
      }
    }
    return slots + first % 2 * nonzeros_;
  }

 private:
  struct Band {
    std::uint64_t first_slot;
    std::uint64_t slots;

    [[nodiscard]] SignedRow slot(std::uint64_t random) const {
      return static_cast<SignedRow>(first_slot + ((random * slots) >> 32U));
    }
  };

  [[nodiscard]] Band band_at(Index index) const {
    const bool tall = index < taller_;
    const std::uint64_t first = height_ * index + (tall ? index : taller_);
    return {2 * first, 2 * (height_ + (tall ? 1 : 0))};
  }

  RandomBits bits_;
  Index nonzeros_;
  std::uint64_t height_;
  Index taller_;  // the first bands have one row more
};

}  // namespace sketchls::detail
