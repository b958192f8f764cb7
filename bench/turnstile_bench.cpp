// The turnstile sketches against exact counting in std::unordered_map, on 10^7 distinct keys.
#include <malloc.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <sketchls/turnstile/frequency_sketch.hpp>
#include <sketchls/turnstile/heavy_hitters.hpp>
#include <sketchls/turnstile/norm_sketch.hpp>
#include <string>
#include <unordered_map>
#include <vector>

#include "support/harness.hpp"

namespace turnstile_bench {

using namespace sketchls;

constexpr std::size_t key_count = 10'000'000;
constexpr std::size_t heavy_count = 20;  // the first keys, each about 0.2‖x‖₂
constexpr Accuracy accuracy{.epsilon = 0.05, .delta = 0.01};

struct Input {
  std::vector<std::uint64_t> keys;
  std::vector<std::int64_t> deltas;
  double norm = 0;
  std::unordered_map<std::uint64_t, std::int64_t> map;
  double heap_without_map = 0;
  double map_bytes = 0;

  /// Scattered keys, each once, with 1 ≤ |delta| ≤ largest for all but the heavy ones.
  void fill(std::uint64_t largest) {
    keys.resize(key_count);
    deltas.resize(key_count);
    double squares = 0;
    for (std::size_t i = 0; i < key_count; ++i) {
      keys[i] = detail::mix(i + 1);
      const std::uint64_t size = i < heavy_count ? 1000 * largest : 1 + detail::mix(~i) % largest;
      deltas[i] = static_cast<std::int64_t>(size) * (detail::mix(keys[i]) % 2 == 0 ? 1 : -1);
      squares += static_cast<double>(size * size);
    }
    norm = std::sqrt(squares);
  }
};

double heap_bytes() {
  const auto heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
}

std::string quality(const NormSketch& sketch, const Input& input) {
  return bench::text("error %.4f", std::abs(sketch.norm() / input.norm - 1));
}

std::string quality(const FrequencySketch& sketch, const Input& input) {
  double worst = 0;
  for (std::size_t i = 0; i < 100; ++i) {
    const auto error = static_cast<double>(sketch.estimate(input.keys[i]) - input.deltas[i]);
    worst = std::max(worst, std::abs(error) / input.norm);
  }
  return bench::text("worst error of 100 keys %.4f", worst);
}

std::string quality(const HeavyHitters& sketch, const Input& input) {
  const auto list = sketch.list();
  const auto right = std::count_if(list.begin(), list.end(), [&](KeyEstimate item) {
    return std::count(input.keys.begin(), input.keys.begin() + heavy_count, item.key) != 0;
  });
  return std::to_string(right) + " of " + std::to_string(heavy_count) + " found, " +
         std::to_string(std::ssize(list) - right) + " false";
}

/// The map is told its final size, which a real stream would not know.
bench::Case map_case(Input& input) {
  return {.name = "std::unordered_map, reserved",
          .run =
              [&input] {
                input.map.reserve(key_count);
                for (std::size_t i = 0; i < key_count; ++i) {
                  input.map[input.keys[i]] += input.deltas[i];
                }
              },
          .prepare =
              [&input] {
                decltype(input.map)().swap(input.map);
                malloc_trim(0);  // or the next map would get the old nodes in scattered order
                input.heap_without_map = heap_bytes();
              },
          .note =
              [&input] {
                input.map_bytes = heap_bytes() - input.heap_without_map;
                return bench::text("%.0f MB", input.map_bytes / 1e6);
              }};
}

template <class Sketch>
void add_cases(bench::Group& group, const std::string& name, const Input& input) {
  const auto sketch = std::make_shared<Sketch>();
  const auto note = [sketch, &input] {
    const auto bytes = static_cast<double>(sketch->memory_bytes());
    const std::string share =
        input.map_bytes > 0 ? bench::text("%.2f %% of the map, ", 100 * bytes / input.map_bytes)
                            : "";
    return bench::text("%.2f MB, ", bytes / 1e6) + share + quality(*sketch, input);
  };
  const auto single = [sketch, &input] {
    *sketch = Sketch(accuracy);
    for (std::size_t i = 0; i < key_count; ++i) sketch->update(input.keys[i], input.deltas[i]);
  };
  const auto batched = [sketch, &input] {
    *sketch = Sketch(accuracy);
    sketch->update(input.keys, input.deltas);
  };
  group.cases.push_back({.name = name + ", single", .run = single, .note = note});
  group.cases.push_back({.name = name + ", batched", .run = batched, .note = note});
}

}  // namespace turnstile_bench

int main(int argc, char** argv) {
  using namespace turnstile_bench;
  Input input;
  bench::Suite suite;
  // Large deltas miss the fast path of HeavyHitters, and make no difference to the others.
  for (const std::uint64_t largest : {3, 1000}) {
    bench::Group group{.name = "deltas to " + std::to_string(largest),
                       .cases = {map_case(input)},
                       .set_up = [&input, largest] { input.fill(largest); },
                       .rounds = 2};
    if (largest == 3) {
      add_cases<NormSketch>(group, "NormSketch", input);
      add_cases<FrequencySketch>(group, "FrequencySketch", input);
    }
    add_cases<HeavyHitters>(group, "HeavyHitters", input);
    suite.add(group);
  }
  return suite.run(argc, argv);
}
