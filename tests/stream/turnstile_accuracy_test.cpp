// The guarantees, against exact counts.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <fstream>
#include <map>
#include <sketchls/turnstile/frequency_sketch.hpp>
#include <sketchls/turnstile/heavy_hitters.hpp>
#include <sketchls/turnstile/norm_sketch.hpp>
#include <sketchls/turnstile/string_key.hpp>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/data.hpp"

namespace turnstile_accuracy_test {

using namespace sketchls;
using Counts = std::map<std::uint64_t, std::int64_t>;

constexpr double significance = 1e-6;

/// The chance that a binomial count lies in [first, last].
double binomial_chance(int trials, double p, int first, int last) {
  double log_term = trials * std::log1p(-p);
  double sum = 0;
  for (int k = 0; k <= last; ++k) {
    if (k >= first) sum += std::exp(log_term);
    if (k < trials) log_term += std::log((trials - k) / (k + 1.0) * p / (1 - p));
  }
  return sum;
}

void check_rate_at_most(double p, int failures, int trials) {
  CAPTURE(p, failures, trials);
  CHECK(binomial_chance(trials, p, failures, trials) > significance);
}

void check_rate_at_least(double p, int failures, int trials) {
  CAPTURE(p, failures, trials);
  CHECK(binomial_chance(trials, p, 0, failures) > significance);
}

/// Adds `keys` further keys, all multiples of `stride`, each with the given count.
Counts with(Counts x, int keys, std::int64_t count, std::uint64_t stride = 1024) {
  for (int i = 0; i < keys; ++i) x.emplace((x.size() + 1) * stride, count);
  return x;
}

double norm_of(const Counts& x) {
  double sum = 0;
  for (const auto& item : x) sum += std::pow(static_cast<double>(item.second), 2);
  return std::sqrt(sum);
}

double size_of(std::int64_t count) { return std::abs(static_cast<double>(count)); }

std::int64_t count_of(const Counts& x, std::uint64_t key) {
  return x.contains(key) ? x.at(key) : 0;
}

template <class Sketch>
Sketch sketch_of(const Counts& x, Accuracy accuracy, int seed) {
  Sketch sketch(accuracy, Seed{static_cast<std::uint64_t>(seed)});
  for (const auto& [key, count] : x) sketch.update(key, count);
  return sketch;
}

bool has_all_from(double least, const std::vector<KeyEstimate>& list, const Counts& x) {
  return std::all_of(x.begin(), x.end(), [&](const auto& item) {
    return size_of(item.second) < least ||
           std::any_of(list.begin(), list.end(), [&](auto each) { return each.key == item.first; });
  });
}

bool keeps_promise(const HeavyHitters& top, const Counts& x) {
  const double heavy = top.accuracy().epsilon * norm_of(x);
  const auto list = top.list();
  return has_all_from(heavy, list, x) &&
         std::all_of(list.begin(), list.end(),
                     [&](auto item) { return size_of(count_of(x, item.key)) >= heavy / 2; }) &&
         std::is_sorted(list.begin(), list.end(),
                        [](auto a, auto b) { return size_of(a.estimate) > size_of(b.estimate); });
}

int norm_failures(const Counts& x, Accuracy accuracy, int seeds) {
  int failures = 0;
  for (int seed = 0; seed < seeds; ++seed) {
    const double error = sketch_of<NormSketch>(x, accuracy, seed).norm() / norm_of(x) - 1;
    failures += std::abs(error) > accuracy.epsilon ? 1 : 0;
  }
  return failures;
}

int frequency_failures(const Counts& x, Accuracy accuracy, int seeds) {
  int failures = 0;
  for (int seed = 0; seed < seeds; ++seed) {
    const auto error = sketch_of<FrequencySketch>(x, accuracy, seed).estimate(0) - count_of(x, 0);
    failures += size_of(error) > accuracy.epsilon * norm_of(x) ? 1 : 0;
  }
  return failures;
}

int listing_failures(const Counts& x, Accuracy accuracy, int seeds) {
  int failures = 0;
  for (int seed = 0; seed < seeds; ++seed) {
    failures += keeps_promise(sketch_of<HeavyHitters>(x, accuracy, seed), x) ? 0 : 1;
  }
  return failures;
}

// Chebyshev's inequality is sharp when a single collision just breaks the bound. A rate above
// delta/6 there shows that a much smaller sketch would not do.
TEST_CASE("the norm fails on hard input less often than delta, but not far less", "[stream]") {
  constexpr int seeds = 20000;
  for (const double delta : {0.1, 0.01}) {
    const int failures = norm_failures(with({}, 9, 1), {0.1, delta}, seeds);
    check_rate_at_most(delta, failures, seeds);
    check_rate_at_least(delta / 6, failures, seeds);
  }
}

TEST_CASE("a count fails on hard input less often than delta, but not far less", "[stream]") {
  constexpr int seeds = 20000;
  for (const double delta : {0.1, 0.01}) {
    const int failures = frequency_failures(with({}, 24, 1), {0.2, delta}, seeds);
    check_rate_at_most(delta, failures, seeds);
    check_rate_at_least(delta / 6, failures, seeds);
  }
}

TEST_CASE("keys with a pattern do not hurt the norm or the counts", "[stream]") {
  constexpr int seeds = 1000;
  for (const std::uint64_t stride : {1ULL, 1024ULL, 1ULL << 32U, 1ULL << 55U, (1ULL << 61U) - 1}) {
    const Counts x = with({}, 300, 1, stride);
    check_rate_at_most(0.01, norm_failures(x, {0.2, 0.01}, seeds), seeds);
    check_rate_at_most(0.01, frequency_failures(x, {0.2, 0.01}, seeds), seeds);
  }
}

TEST_CASE("the list fails on hard input less often than delta", "[stream]") {
  // In each, ‖x‖ is just under 4000, so keys of 1000 must be listed and keys of 490 must not.
  constexpr int seeds = 500;
  constexpr std::uint64_t scattered = 0x9E3779B97F4A7C15U;  // all 64 bits vary
  const std::vector<Counts> inputs{
      with({}, 15, 1000, scattered),
      with({}, 66, 490, scattered),
      with(with({}, 4, 1000, scattered), 49, -490, scattered),
      with(with({}, 4, 1000, scattered), 299, 200, scattered),
      with(with(with({}, 4, -1000, scattered), 16, 700, scattered), 415, 100, scattered),
      with(with({}, 8, 1000), 33, 490),
  };
  // One row fewer would do for a delta just above this one.
  constexpr Accuracy accuracy{.epsilon = 0.25, .delta = 0.033};
  for (const Counts& x : inputs) {
    REQUIRE(norm_of(x) == Catch::Approx(3930).margin(70));
    check_rate_at_most(accuracy.delta, listing_failures(x, accuracy, seeds), seeds);
  }
}

TEST_CASE("opposite counts among multiples of 1024 are both found", "[stream]") {
  constexpr std::int64_t big = std::int64_t{1} << 61U;
  constexpr Accuracy accuracy{.epsilon = 0.2, .delta = significance};
  for (const std::int64_t m : {std::int64_t{300}, big}) {
    const Counts x = with({{1024, m}, {2048, -m}}, 20000, 1);
    const auto top = sketch_of<HeavyHitters>(x, accuracy, 0);
    CHECK(top.list().size() == 2);
    CHECK(keeps_promise(top, x));
    const auto frequency = sketch_of<FrequencySketch>(x, accuracy, 0);
    for (const std::uint64_t key : {0, 1024, 2048, 3072}) {
      CHECK(size_of(frequency.estimate(key) - count_of(x, key)) <= 0.2 * norm_of(x));
    }
    CHECK(norm_failures(x, accuracy, 1) == 0);
  }
}

TEST_CASE("keys that were hidden are listed once the large ones are deleted", "[stream]") {
  const Counts x = with(with({}, 3, 100), 2000, 1);
  auto top = sketch_of<HeavyHitters>(x, {0.2, significance}, 0);
  for (int key = 1; key <= 20; ++key) top.update(key, 1000000);
  CHECK(top.list().size() == 20);
  for (int key = 1; key <= 20; ++key) top.update(key, -1000000);
  CHECK(top.list().size() == 3);
  CHECK(keeps_promise(top, x));
}

std::vector<std::uint64_t> words_of_moby_dick() {
  std::ifstream in(support::data_path("other/moby-dick.txt"), std::ios::binary);
  std::vector<std::uint64_t> keys;
  std::string word;
  for (char c = 0; in.get(c);) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
    if (c >= 'a' && c <= 'z') {
      word += c;
    } else if (!word.empty()) {
      keys.push_back(string_key(word));
      word.clear();
    }
  }
  return keys;
}

TEST_CASE("the sketches agree with exact word counts of Moby-Dick", "[stream][data]") {
  const auto words = words_of_moby_dick();
  REQUIRE(words.size() == 222148);
  // All the words, or the first half minus the second.
  const bool difference = GENERATE(false, true);
  std::vector<std::int64_t> deltas;
  Counts x;
  for (const auto key : words) {
    deltas.push_back(difference && 2 * deltas.size() >= words.size() ? -1 : 1);
    x[key] += deltas.back();
  }
  REQUIRE(x.size() == 17144);

  constexpr double epsilon = 0.05;
  NormSketch norm({epsilon, significance});
  FrequencySketch frequency({epsilon, significance / 17144});
  HeavyHitters top({epsilon, significance});
  norm.update(words, deltas);
  frequency.update(words, deltas);
  top.update(words, deltas);

  const double bound = epsilon * norm_of(x);
  CHECK(std::abs(norm.norm() - norm_of(x)) <= bound);
  double worst = 0;
  std::vector<std::uint64_t> vocabulary;
  for (const auto& [key, count] : x) {
    worst = std::max(worst, size_of(frequency.estimate(key) - count));
    vocabulary.push_back(key);
  }
  CHECK(worst <= bound);
  CHECK(has_all_from(bound, frequency.heavy_hitters(vocabulary), x));
  CHECK(keeps_promise(top, x));
  if (!difference) {
    CHECK(x[string_key("the")] == 14715);
    CHECK(top.list().at(0).key == string_key("the"));
    CHECK(top.list().at(1).key == string_key("of"));
  }
}

}  // namespace turnstile_accuracy_test
