#include <array>
#include <cstdint>
#include <set>
#include <sketchls/turnstile/key_hash.hpp>
#include <sketchls/turnstile/string_key.hpp>
#include <string>
#include <string_view>

#include "support/catch.hpp"

namespace key_hash_test {

using namespace sketchls;
using namespace sketchls::detail;

// The known answers come from reference.py.
TEST_CASE("the map from a seed to a key hash is frozen", "[stream]") {
  const KeyHash hash(RandomBits(Seed{42}, detail::Stream::norm).split(0).split(0));
  CHECK(hash(powers_of(0)) == 0x8cbf9e2ff1547d4U);
  CHECK(hash(powers_of(1)) == 0x778986f93460242U);
  CHECK(hash(powers_of(1024)) == 0xf32889d743efeb0U);
  CHECK(hash(powers_of(0xffffffffffffffffU)) == 0x147037ec2898daebU);
  CHECK(hash(powers_of(0x123456789abcdefU)) == 0x1cfce71993caa2f4U);
}

TEST_CASE("the keys of strings are frozen", "[stream]") {
  CHECK(string_key("") == 0xb4d055fcf2cbbd7bU);
  CHECK(string_key("a") == 0xf30b43266bcbca1eU);
  CHECK(string_key(std::string_view("a\0", 2)) == 0x2fdcc128c69ea6dU);
  CHECK(string_key("12345678") == 0x7d646ac941563269U);
  CHECK(string_key("Call me Ishmael.") == 0xeeb488a045f874c2U);
  CHECK(string_key("na\xC3\xAFve caf\xC3\xA9") == 0xcde843c80fdb54d4U);
}

TEST_CASE("similar strings have different keys", "[stream]") {
  std::set<std::uint64_t> keys;
  for (std::size_t i = 0; i < 1000; ++i) {
    keys.insert(string_key(std::string(i, '\0')));
    keys.insert(string_key("a long shared prefix " + std::to_string(i)));
    keys.insert(string_key(std::to_string(i) + " a long shared suffix"));
  }
  CHECK(keys.size() == 3000);
}

TEST_CASE("the portable wide sum agrees with 128-bit integers", "[stream]") {
  PortableWideSum portable;
  WideSum native;
  portable.add_product(~std::uint64_t{0}, ~std::uint64_t{0});
  native.add_product(~std::uint64_t{0}, ~std::uint64_t{0});
  CHECK(portable.high() == ~std::uint64_t{1});
  for (std::uint64_t i = 1; i < 1000; ++i) {
    portable.add_product(mix(i), mix(~i));
    native.add_product(mix(i), mix(~i));
  }
  CHECK(portable.low() == native.low());
  CHECK(portable.high() == native.high());
}

TEST_CASE("the signs of any four keys are independent", "[stream]") {
  constexpr std::uint64_t top = std::uint64_t{1} << 63U;
  constexpr std::uint64_t half = std::uint64_t{1} << 32U;
  // Each defeats some weaker hash: linear, tabulated, 32-bit, or one that reduces the key mod p.
  const std::array<std::array<std::uint64_t, 4>, 6> quadruples{{
      {0, 1, 2, 3},
      {0, 1, half, half + 1},
      {0, top / 2, top, top + top / 2},
      {5, 5 + hash_prime, 5 + 2 * hash_prime, 5 + 8 * (hash_prime - 1)},
      {0, 1024, 2048, 3072},
      {~0ULL, ~1ULL, ~half, ~top},
  }};
  constexpr int seeds = 16000;
  for (const auto& keys : quadruples) {
    std::array<int, 16> counts{};
    for (std::uint64_t seed = 0; seed < seeds; ++seed) {
      const KeyHash hash(RandomBits(Seed{seed}, detail::Stream::norm));
      std::size_t pattern = 0;
      for (const auto key : keys) {
        pattern = 2 * pattern + (hash.slot(powers_of(key), 10).sign > 0 ? 1 : 0);
      }
      ++counts.at(pattern);
    }
    constexpr double expected = seeds / 16.0;
    double chi_squared = 0;
    for (const int count : counts)
      chi_squared += (count - expected) * (count - expected) / expected;
    CHECK(chi_squared < 56.5);  // 15 degrees of freedom, significance 1e-6
  }
}

}  // namespace key_hash_test
