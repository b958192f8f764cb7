// Counter-based random bits: word i of a stream is a pure function of (seed, stream, i).
// Stored sketches depend on every constant here, so none of them may change.
#pragma once

#include <cstdint>
#include <sketchls/core/build.hpp>

namespace sketchls {

/// Picks one sketch from its family. The default is fixed, so runs repeat.
struct Seed {
  std::uint64_t value = 0;

  friend constexpr bool operator==(Seed, Seed) = default;
};

}  // namespace sketchls

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A bijection in which each input bit affects every output bit (SplitMix64's finaliser), on a
/// 64-bit word or on a vector of them.
template <class Words>
  requires(sizeof(Words) % sizeof(std::uint64_t) == 0)
constexpr void mix_in_place(Words& z) {
  z = (z ^ (z >> 30U)) * 0xBF58476D1CE4E5B9ULL;
  z = (z ^ (z >> 27U)) * 0x94D049BB133111EBULL;
  z ^= z >> 31U;
}

constexpr std::uint64_t mix(std::uint64_t z) {
  mix_in_place(z);
  return z;
}

/// Each use of a seed has its own stream, so that different sketches with one seed are independent.
enum class Stream : std::uint8_t {
  gaussian = 1,
  rademacher = 2,
  hashing = 3,
  hadamard = 4,
  probe = 5,
  norm = 6,
  frequency = 7,
  heavy_hitters = 8,
  low_rank = 9,
  leverage = 10,
  elimination = 11,
  row_sample = 12,
};

class RandomBits {
 public:
  constexpr RandomBits(Seed seed, Stream stream)
      : key_(mix(mix(seed.value + step) + step * static_cast<std::uint64_t>(stream))) {}

  /// Word number `counter`.
  constexpr std::uint64_t operator()(std::uint64_t counter) const { return mix(unmixed(counter)); }

  /// It grows by the same amount with each count.
  [[nodiscard]] constexpr std::uint64_t unmixed(std::uint64_t counter) const {
    return key_ + step * counter;
  }

  /// An independent stream for each `index`.
  [[nodiscard]] constexpr RandomBits split(std::uint64_t index) const {
    return RandomBits((*this)(index));
  }

 private:
  // 2^64 divided by the golden ratio: odd, so the counters visit every state.
  static constexpr std::uint64_t step = 0x9E3779B97F4A7C15ULL;

  constexpr explicit RandomBits(std::uint64_t key) : key_(key) {}

  std::uint64_t key_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
