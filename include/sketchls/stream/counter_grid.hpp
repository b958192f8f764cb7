// The grid of signed counters under all three turnstile sketches. In each row a key has one bucket
// and one sign, and the bucket holds the sum of sign·x[key] over its keys.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <new>
#include <sketchls/core/random.hpp>
#include <sketchls/core/scalar.hpp>
#include <sketchls/stream/grid_shape.hpp>
#include <sketchls/stream/key_hash.hpp>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

namespace sketchls::detail {

/// Counters stay within ±largest_count, so each can be negated.
inline constexpr std::int64_t largest_count = (std::numeric_limits<std::int64_t>::max)();

/// |a − b|, which may not fit a signed word.
constexpr std::uint64_t distance_between(std::int64_t a, std::int64_t b) {
  const std::uint64_t difference = static_cast<std::uint64_t>(a) - static_cast<std::uint64_t>(b);
  return a < b ? 0 - difference : difference;
}

constexpr std::uint64_t magnitude(std::int64_t a) { return distance_between(a, 0); }

constexpr bool sum_fits(std::int64_t a, std::int64_t b) {
  return b < 0 ? a >= -largest_count - b : a <= largest_count - b;
}

/// Starts an array on a cache line, so that no vector of a bucket's bit counters straddles two.
template <class T>
struct LineAllocator {
  using value_type = T;
  static constexpr std::align_val_t line{64};

  LineAllocator() = default;
  template <class Other>
  explicit LineAllocator(const LineAllocator<Other>& /*other*/) {}

  T* allocate(std::size_t count) { return static_cast<T*>(operator new(count * sizeof(T), line)); }
  void deallocate(T* array, std::size_t /*count*/) { operator delete(array, line); }
  friend bool operator==(LineAllocator /*a*/, LineAllocator /*b*/) { return true; }
};

using Counters = std::vector<std::int64_t, LineAllocator<std::int64_t>>;

/// What a bucket keeps: its total alone, or also the total over the keys that have each bit set.
enum class Buckets : std::uint8_t { totals, totals_and_bits };

class CounterGrid {
 public:
  static constexpr Index key_bits = 64;
  /// Keys hashed at a time in a batch: their powers and slots take a quarter of a 32 KB cache.
  static constexpr std::size_t block = 128;

  using Slots = std::array<Slot, GridShape::most_rows>;

  static std::uint64_t counters_in(GridShape shape, Buckets buckets) {
    return static_cast<std::uint64_t>(shape.rows) * static_cast<std::uint64_t>(shape.width) *
           (buckets == Buckets::totals ? 1 : 1 + key_bits);
  }

  /// `counters` holds the bit counters, if any, bucket by bucket, and then the totals.
  CounterGrid(GridShape shape, Buckets buckets, const RandomBits& bits, Counters counters)
      : shape_(shape),
        first_total_(buckets == Buckets::totals ? 0 : shape.rows * shape.width * key_bits),
        counters_(std::move(counters)) {
    hashes_.reserve(static_cast<std::size_t>(shape.rows));
    for (Index row = 0; row < shape.rows; ++row) hashes_.emplace_back(bits.split(row));
  }

  [[nodiscard]] GridShape shape() const { return shape_; }
  [[nodiscard]] std::span<const std::int64_t> counters() const { return counters_; }
  [[nodiscard]] std::span<std::int64_t> counters() { return counters_; }
  [[nodiscard]] std::size_t memory_bytes() const {
    return counters_.size() * sizeof(std::int64_t) + hashes_.size() * sizeof(KeyHash);
  }

  /// The key's bucket in `row`, numbered through the whole grid, and its sign.
  [[nodiscard]] Slot slot(Index row, const KeyPowers& powers) const {
    const Slot within = hashes_[row].slot(powers, shape_.width);
    return {row * shape_.width + within.bucket, within.sign};
  }

  /// Whether add() would keep every counter in range.
  [[nodiscard]] bool fits(std::uint64_t key, const KeyPowers& powers, std::int64_t delta) const {
    for (Index row = 0; row < shape_.rows; ++row) {
      const auto [bucket, sign] = slot(row, powers);
      if (!sum_fits(counters_[first_total_ + bucket], sign * delta)) return false;
      for (Index bit = 0; has_bits() && bit < key_bits; ++bit) {
        const bool is_set = (key >> bit & 1U) != 0;
        if (is_set && !sum_fits(counters_[bucket * key_bits + bit], sign * delta)) return false;
      }
    }
    return true;
  }

  /// The first half of an update: the key's slot in each row, whose counters start to load. Hashing
  /// and adding are apart because a store to a bucket that is not known yet can stall later loads.
  void locate(const KeyPowers& powers, Slots& slots) const {
    const GridShape shape = shape_;  // copied, or every store would reload it
    for (Index row = 0; row < shape.rows; ++row) {
      const Slot within = hashes_[row].slot(powers, shape.width);
      slots[row] = {row * shape.width + within.bucket, within.sign};
    }
    for (Index row = 0; has_bits() && row < shape.rows; ++row) prefetch_bits(slots[row].bucket);
  }

  /// The second half: x[key] += delta. The caller has ruled out overflow.
  void add(const Slots& slots, std::uint64_t key, std::int64_t delta) {
    const Index rows = shape_.rows;
    std::int64_t* const totals = counters_.data() + first_total_;
    for (Index row = 0; row < rows; ++row) totals[slots[row].bucket] += slots[row].sign * delta;
    if (!has_bits()) return;
    for (Index row = 0; row < rows; ++row) {
      add_to_bits(slots[row].bucket, key, slots[row].sign * delta);
    }
  }

  /// Up to `block` updates in one row. Different rows may run on different threads.
  void add_to_row(Index row, std::span<const std::uint64_t> keys, const KeyPowers* powers,
                  const std::int64_t* deltas) {
    // Buckets fetched ahead of their use: enough to cover the wait for the last-level cache.
    constexpr std::size_t ahead = 4;
    const KeyHash& hash = hashes_[row];
    const Index width = shape_.width;
    std::array<Index, block> buckets;         // NOLINT(*-member-init): filled as far as read
    std::array<std::int64_t, block> changes;  // NOLINT(*-member-init): likewise
    for (std::size_t i = 0; i < keys.size(); ++i) {
      const Slot within = hash.slot(powers[i], width);
      buckets[i] = row * width + within.bucket;
      changes[i] = within.sign * deltas[i];
    }
    std::int64_t* const totals = counters_.data() + first_total_;
    for (std::size_t i = 0; i < keys.size(); ++i) totals[buckets[i]] += changes[i];
    if (!has_bits()) return;
    for (std::size_t i = 0; i < keys.size(); ++i) {
      if (i + ahead < keys.size()) prefetch_bits(buckets[i + ahead]);
      add_to_bits(buckets[i], keys[i], changes[i]);
    }
  }

  /// The median over the rows of sign·total.
  [[nodiscard]] std::int64_t estimate(std::uint64_t key) const {
    const KeyPowers powers = powers_of(key);
    return median_of_rows([&](Index row) {
      const auto [bucket, sign] = slot(row, powers);
      return sign * counters_[first_total_ + bucket];
    });
  }

  /// The median over the rows of the Euclidean norm of the totals.
  [[nodiscard]] double norm() const {
    return std::sqrt(median_of_rows([&](Index row) {
      double sum = 0;
      for (const auto total : counters().subspan(first_total_ + row * shape_.width, shape_.width)) {
        sum += static_cast<double>(total) * static_cast<double>(total);
      }
      return sum;
    }));
  }

  /// The key that outweighs the rest of its bucket, if one does: each of its bits is on the heavier
  /// side of the split by that bit. Needs the bit counters.
  [[nodiscard]] std::uint64_t dominant_key(Index bucket) const {
    const std::int64_t total = counters_[first_total_ + bucket];
    std::uint64_t key = 0;
    for (Index bit = 0; bit < key_bits; ++bit) {
      const std::int64_t set = counters_[bucket * key_bits + bit];
      key |= static_cast<std::uint64_t>(magnitude(set) > distance_between(total, set)) << bit;
    }
    return key;
  }

 private:
  [[nodiscard]] bool has_bits() const { return first_total_ != 0; }

  template <std::invocable<Index> OfRow>
  [[nodiscard]] std::invoke_result_t<OfRow, Index> median_of_rows(const OfRow& of_row) const {
    // NOLINTNEXTLINE(*-member-init): filled as far as read
    std::array<std::invoke_result_t<OfRow, Index>, GridShape::most_rows> values;
    for (Index row = 0; row < shape_.rows; ++row) values[row] = of_row(row);
    const auto middle = values.begin() + shape_.rows / 2;
    std::nth_element(values.begin(), middle, values.begin() + shape_.rows);
    return *middle;
  }

  void prefetch_bits([[maybe_unused]] Index bucket) const {
#ifdef __GNUC__
    constexpr Index per_line = 8;
    for (Index bit = 0; bit < key_bits; bit += per_line) {
      __builtin_prefetch(counters_.data() + bucket * key_bits + bit);
    }
#endif
  }

  /// Entry n spreads the four bits of n over four words.
  alignas(64) static constexpr auto nibble_masks = [] {
    std::array<std::array<std::int64_t, 4>, 16> masks{};
    for (std::size_t n = 0; n < 16; ++n) {
      for (std::size_t bit = 0; bit < 4; ++bit) masks[n][bit] = (n >> bit & 1U) != 0 ? -1 : 0;
    }
    return masks;
  }();

  void add_to_bits(Index bucket, std::uint64_t key, std::int64_t change) {
    std::int64_t* bits = counters_.data() + bucket * key_bits;
    // Four loads and then four stores, with no branch on a bit: compilers make vectors of them.
    for (Index done = 0; done < key_bits; done += 4, key >>= 4U, bits += 4) {
      const auto& mask = nibble_masks[key & 0xFU];
      const std::array sums{bits[0] + (mask[0] & change), bits[1] + (mask[1] & change),
                            bits[2] + (mask[2] & change), bits[3] + (mask[3] & change)};
      bits[0] = sums[0];
      bits[1] = sums[1];
      bits[2] = sums[2];
      bits[3] = sums[3];
    }
  }

  GridShape shape_;
  Index first_total_;
  Counters counters_;
  std::vector<KeyHash> hashes_;
};

}  // namespace sketchls::detail
