#include <complex>
#include <random>
#include <sketchls/linalg/disjoint_sets.hpp>
#include <vector>

#include "support/catch.hpp"

namespace disjoint_sets_test {
using sketchls::detail::DisjointSets;
using Complex = std::complex<double>;

TEST_CASE("disjoint sets find the components, and signs that agree with every edge") {
  constexpr int count = 300;
  constexpr int parts = 7;
  std::mt19937_64 engine(1);
  const Complex turns[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
  std::vector<Complex> signs(count);
  for (Complex& sign : signs) sign = turns[engine() % 4];
  DisjointSets<> plain(count);
  DisjointSets<Complex> with_signs(count);
  // Members that are equal modulo `parts` are joined, in random order and many times over.
  for (int edge = 0; edge < 40 * count; ++edge) {
    const auto a = static_cast<int>(engine() % count);
    const auto b = static_cast<int>(engine() % count);
    if (a % parts != b % parts) continue;
    plain.join(a, b);
    with_signs.join(a, b, signs[a] / signs[b]);
  }
  for (int j = 0; j < count; ++j) {
    CHECK((plain.root(j) == j % parts && with_signs.root(j) == j % parts));
    CHECK(with_signs.sign(j) == signs[j] / signs[j % parts]);
  }
}

}  // namespace disjoint_sets_test
