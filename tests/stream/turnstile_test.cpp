// Updates and merges, for all three sketches. Equal stored bytes mean equal state.
#include <cstdint>
#include <limits>
#include <sketchls/turnstile/frequency_sketch.hpp>
#include <sketchls/turnstile/heavy_hitters.hpp>
#include <sketchls/turnstile/norm_sketch.hpp>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "stream/stored_bytes.hpp"
#include "support/catch.hpp"

namespace turnstile_test {

using namespace sketchls;
using Catch::Matchers::ContainsSubstring;
using stored_bytes::saved;
using Keys = std::vector<std::uint64_t>;
using Deltas = std::vector<std::int64_t>;

constexpr Accuracy coarse{.epsilon = 0.3, .delta = 0.01};
constexpr std::int64_t largest = std::numeric_limits<std::int64_t>::max();

template <class Key, class Delta>
concept CanUpdate =
    requires(NormSketch sketch, Key key, Delta delta) { sketch.update(key, delta); };
template <class Other>
concept CanMerge = requires(NormSketch sketch, Other other) { sketch.merge(other); };
static_assert(CanUpdate<int, int> && CanUpdate<Keys, Deltas> && CanMerge<NormSketch>);
static_assert(!CanUpdate<double, int> && !CanUpdate<Keys, std::vector<double>>);
static_assert(!CanMerge<FrequencySketch>);

// A REQUIRE on the strings themselves would print megabytes when it fails.
template <class Sketch>
bool same(const Sketch& a, const Sketch& b) {
  return saved(a) == saved(b);
}

TEMPLATE_TEST_CASE("batches, merges and threads give the state of single updates", "[stream]",
                   NormSketch, FrequencySketch, HeavyHitters) {
  Keys keys;
  Deltas deltas;
  TestType single(coarse, Seed{3});
  TestType counted = single;
  const TestType empty = single;
  for (std::uint64_t i = 0; i < 5001; ++i) {
    keys.push_back(detail::mix(i % 3000) >> (i % 64));
    deltas.push_back(static_cast<std::int64_t>(detail::mix(~i) % 201) - 100);
    single.update(keys.back(), deltas.back());
    counted.update(keys.back());
  }
  for (const int threads : {1, 2, 7}) {
    const detail::ThreadLimit limit(threads);
    TestType batched = empty;
    batched.update(keys, deltas);
    CHECK(same(batched, single));
  }
  TestType ones = empty;
  ones.update(keys);
  ones.update(Keys{}, Deltas{});
  CHECK(same(ones, counted));

  TestType head = empty;
  TestType tail = empty;
  head.update(std::span(keys).first(130), std::span(deltas).first(130));
  tail.update(std::span(keys).subspan(130), std::span(deltas).subspan(130));
  head.merge(tail);
  CHECK(same(head, single));
  CHECK(single.memory_bytes() == empty.memory_bytes());

  single.merge(single);
  for (std::size_t i = 0; i < keys.size(); ++i) single.update(keys[i], -2 * deltas[i]);
  CHECK(same(single, empty));
}

TEMPLATE_TEST_CASE("a merge of unlike sketches is refused", "[stream]", NormSketch, FrequencySketch,
                   HeavyHitters) {
  TestType sketch(coarse, Seed{1});
  sketch.update(5, 6);
  const TestType before = sketch;
  CHECK_THROWS_WITH(sketch.merge(TestType(coarse, Seed{2})), ContainsSubstring("seeds differ"));
  CHECK_THROWS_WITH(sketch.merge(TestType({0.4, 0.01}, Seed{1})),
                    ContainsSubstring("sizes differ"));
  CHECK_THROWS_AS(sketch.merge(TestType({0.3, 0.02}, Seed{1})), std::invalid_argument);
  CHECK(same(sketch, before));
}

TEMPLATE_TEST_CASE("overflow is refused and changes nothing", "[stream]", NormSketch,
                   FrequencySketch, HeavyHitters) {
  const int sign = GENERATE(1, -1);
  TestType sketch(coarse);
  sketch.update(9, sign * (largest - 1));
  sketch.update(9, sign);
  const TestType before = sketch;
  CHECK_THROWS_AS(sketch.update(9, sign), std::overflow_error);
  CHECK_THROWS_WITH(sketch.update(Keys{9, 9, 9}, Deltas{-5L * sign, 5L * sign, sign}),
                    ContainsSubstring("update 2 of the batch"));
  CHECK_THROWS_AS(sketch.update(Keys{1}, Deltas{-largest - 1}), std::overflow_error);
  CHECK_THROWS_AS(sketch.merge(before), std::overflow_error);
  CHECK(same(sketch, before));

  // The limit survives storage and merging.
  CHECK_THROWS_AS(stored_bytes::loaded<TestType>(saved(sketch)).update(9, sign),
                  std::overflow_error);
  TestType merged(coarse);
  merged.merge(sketch);
  CHECK_THROWS_AS(merged.update(9, sign), std::overflow_error);

  // It is on the counters, not on the traffic.
  sketch.update(Keys{9, 9, 9}, Deltas{-sign * largest, -sign * largest, sign * largest});
  CHECK(same(sketch, TestType(coarse)));
}

TEST_CASE("a batch of ones cannot overflow in silence", "[stream]") {
  FrequencySketch sketch;
  sketch.update(9, largest - 2);
  CHECK_THROWS_AS(sketch.update(Keys{9, 9, 9}), std::overflow_error);
  sketch.update(Keys{9, 9});
  CHECK(sketch.estimate(9) == largest);
}

TEST_CASE("overflow of a bit counter alone is refused", "[stream]") {
  // Two keys that share the one finding row's bucket, so that its total can stay small.
  HeavyHitters sketch({.epsilon = 0.9, .delta = 0.9});
  const detail::KeyHash hash(
      detail::RandomBits(Seed{}, detail::Stream::heavy_hitters).split(0).split(0));
  const auto slot = [&](std::uint64_t key) { return hash.slot(detail::powers_of(key), 15); };
  const auto partner = [&](std::uint64_t key) {
    while (slot(key).bucket != slot(1).bucket || slot(key).sign != slot(1).sign) key += 2;
    return key;
  };
  sketch.update(1, largest);
  sketch.update(partner(2), -largest);
  CHECK_THROWS_AS(sketch.update(partner(3), 1), std::overflow_error);
  sketch.update(1, -1);
  CHECK_NOTHROW(sketch.update(partner(3), 1));
}

TEST_CASE("bit counters equal plain sums, whatever the size and sign of the changes", "[stream]") {
  // Long runs of one sign fill the bytes in which small changes collect.
  const auto [least, most] = GENERATE(table<std::int64_t, std::int64_t>(
      {{1, 1}, {-1, -1}, {31, 31}, {-32, -30}, {-3, 3}, {-40, 40}, {-1000, 1000}}));
  detail::BitCounters counters(detail::Counters(128));
  Deltas plain(128);
  int wrong = 0;
  for (std::uint64_t i = 0; i < 1000; ++i) {
    const std::uint64_t key = detail::mix(i) | 0x8000000000000181U;
    const auto change = least + static_cast<std::int64_t>(detail::mix(~i) % (most - least + 1));
    const Index bucket = i % 3 == 0 ? 0 : 1;
    counters.add(bucket, key, change);
    for (Index bit = 0; bit < 64; ++bit) {
      if ((key >> bit & 1U) != 0) plain[64 * bucket + bit] += change;
    }
    for (Index j = 0; j < 128; ++j) wrong += counters[j] != plain[j] ? 1 : 0;
  }
  CHECK(wrong == 0);
}

TEST_CASE("a small deletion makes room for a large update", "[stream]") {
  HeavyHitters sketch(coarse);
  sketch.update(Keys{9, 9, 9}, Deltas{largest - 90, -10, 100});
  CHECK(sketch.list() == std::vector<KeyEstimate>{{9, largest}});
}

TEST_CASE("a delta is never rounded or wrapped", "[stream]") {
  FrequencySketch sketch;
  sketch.update(7, 1);
  sketch.update(7U, -3);
  sketch.update(std::int16_t{7}, 40.0);
  sketch.update(7, 2.0F);
  sketch.update(7, std::size_t{2});
  CHECK_THROWS_WITH(sketch.update(7, 2.5), ContainsSubstring("fractional part"));
  CHECK_THROWS_AS(sketch.update(7, -1e-9), std::invalid_argument);
  CHECK_THROWS_AS(sketch.update(7, std::numeric_limits<double>::quiet_NaN()),
                  std::invalid_argument);
  CHECK_THROWS_AS(sketch.update(7, 0x1p63), std::overflow_error);
  CHECK_THROWS_AS(sketch.update(7, ~std::uint64_t{0}), std::overflow_error);
  CHECK_THROWS_AS(sketch.update(7, -largest - 1), std::overflow_error);
  CHECK_THROWS_WITH(sketch.update(Keys{7, 7}, Deltas{1}), ContainsSubstring("2 keys but 1 deltas"));
  CHECK(sketch.estimate(7) == 42);
}

TEMPLATE_TEST_CASE("an accuracy that cannot be met is refused", "[stream]", NormSketch,
                   FrequencySketch, HeavyHitters) {
  CHECK_THROWS_WITH(TestType({0, 0.1}), ContainsSubstring("epsilon must lie"));
  CHECK_THROWS_WITH(TestType({0.1, 1}), ContainsSubstring("delta must lie"));
  CHECK_THROWS_WITH(TestType({1e-6, 0.1}), ContainsSubstring("epsilon is too small"));
  CHECK_THROWS_WITH(TestType({1e-300, 0.1}), ContainsSubstring("epsilon is too small"));
}

TEST_CASE("an empty sketch answers zero, and one key is exact", "[stream]") {
  NormSketch norm;
  FrequencySketch frequency({.epsilon = 0.9, .delta = 1e-300});
  HeavyHitters top;
  CHECK(norm.norm() == 0);
  CHECK(frequency.heavy_hitters(0, 10).empty());
  CHECK(top.list().empty());
  for (const std::uint64_t key : {std::uint64_t{0}, ~std::uint64_t{0}}) {
    norm.update(key, -12);
    frequency.update(key, -12);
    top.update(key, -12);
    CHECK(norm.norm() == 12);
    CHECK(frequency.estimate(key) == -12);
    CHECK(top.list() == std::vector<KeyEstimate>{{key, -12}});
    norm.update(key, 12);
    frequency.update(key, 12);
    top.update(key, 12);
  }
}

TEST_CASE("a scan ranks each given key once and keeps 4/epsilon^2 of them", "[stream]") {
  FrequencySketch sketch({.epsilon = 0.5, .delta = 1e-9});
  sketch.update(Keys{3, 4, 5}, Deltas{10, -30, 20});
  CHECK(sketch.heavy_hitters(Keys{3, 4, 3, 6}) == std::vector<KeyEstimate>{{4, -30}, {3, 10}});
  CHECK(sketch.heavy_hitters(3, 4) == std::vector<KeyEstimate>{{3, 10}});
  CHECK_THROWS_AS(sketch.heavy_hitters(4, 3), std::invalid_argument);
  for (int key = 100; key < 1100; ++key) sketch.update(key, key == 999 ? 100000 : 50);
  const auto top = sketch.heavy_hitters(0, 2000);
  REQUIRE(top.size() == 16);
  CHECK(top.front().key == 999);
}

}  // namespace turnstile_test
