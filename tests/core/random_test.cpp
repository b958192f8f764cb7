// The known answers come from the formulas in random.hpp, worked in Python's unbounded integers.
#include <array>
#include <cmath>
#include <cstdint>
#include <sketchls/core/random.hpp>

#include "support/catch.hpp"

namespace random_test {

using sketchls::Seed;
using sketchls::detail::mix;
using sketchls::detail::RandomBits;
using sketchls::detail::Stream;

TEST_CASE("mix gives the first outputs of SplitMix64 from state 0", "[core]") {
  constexpr std::uint64_t gamma = 0x9E3779B97F4A7C15;
  CHECK(mix(gamma) == 0xE220A8397B1DCDAF);
  CHECK(mix(2 * gamma) == 0x6E789E6AA1B965F4);
  CHECK(mix(3 * gamma) == 0x06C45D188009454F);
}

TEST_CASE("Random words are pinned for each seed, counter and split", "[core]") {
  const RandomBits hashing(Seed{42}, Stream::hashing);
  CHECK(RandomBits(Seed{}, Stream::gaussian)(0) == 0xB49AB477BB8685E2);
  CHECK(RandomBits(Seed{}, Stream::gaussian)(1) == 0x238275BC38FCBE91);
  CHECK(hashing(0) == 0x78978CEF6214F840);
  CHECK(hashing(1ULL << 40U) == 0x2318325A0ABE6AC2);
  CHECK(hashing.split(7)(5) == 0x3C67EB2352D292C6);
  CHECK(RandomBits(Seed{UINT64_MAX}, Stream::leverage)(UINT64_MAX) == 0x9AD01BA1C2D09FF0);
}

TEST_CASE("Each use of a seed keeps its stream", "[core]") {
  const auto first = [](Stream stream) { return RandomBits(Seed{1}, stream)(0); };
  CHECK(first(Stream::gaussian) == 0xA7ED8821DCA10C0E);
  CHECK(first(Stream::rademacher) == 0x13DD71E27A518E07);
  CHECK(first(Stream::hashing) == 0x6820A40E4D0F2AFE);
  CHECK(first(Stream::hadamard) == 0x9E4EF5504C5B73D2);
  CHECK(first(Stream::probe) == 0x6A1E1AADCE982E24);
  CHECK(first(Stream::norm) == 0x94446C1BC1A9CB8A);
  CHECK(first(Stream::frequency) == 0x1D90BAB1D6B0B703);
  CHECK(first(Stream::heavy_hitters) == 0xD30FEBFD5F3A9AD8);
  CHECK(first(Stream::low_rank) == 0xA00253BDFA23A646);
  CHECK(first(Stream::leverage) == 0x56FEF659674C97C0);
}

// Each count is Binomial(n, 1/2). By Hoeffding's bound, one of the 256 strays by 3·√n with
// probability under 256·2·exp(−18) < 1e-5.
TEST_CASE("Neighbouring counters, seeds, streams and splits agree in half their bits", "[core]") {
  constexpr std::uint64_t n = 10000;
  std::array<std::array<int, 64>, 4> differences{};
  for (std::uint64_t i = 0; i < n; ++i) {
    const RandomBits bits(Seed{2 * i}, Stream::norm);
    const std::array<std::uint64_t, 4> changes = {
        bits(0) ^ bits(1), bits(0) ^ RandomBits(Seed{2 * i + 1}, Stream::norm)(0),
        bits(0) ^ RandomBits(Seed{2 * i}, Stream::frequency)(0),
        bits.split(0)(0) ^ bits.split(1)(0)};
    for (unsigned kind = 0; kind < 4; ++kind) {
      for (unsigned bit = 0; bit < 64; ++bit) {
        differences[kind][bit] += static_cast<int>((changes[kind] >> bit) & 1U);
      }
    }
  }
  for (const auto& counts : differences) {
    for (const int count : counts) CHECK(std::abs(count - 0.5 * n) < 3 * std::sqrt(1.0 * n));
  }
}

}  // namespace random_test
