// Large sparse problems of every kind, against their planted x. The variables of
// differential_test.cpp choose them, so this replays problem 17 alone:
//   SKETCHLS_FIRST_PROBLEM=17 SKETCHLS_PROBLEMS=1 sketchls_tests "a planted sparse*"
#include <complex>
#include <cstdint>

#include "solve/planted_sparse.hpp"
#include "solve/routes.hpp"

namespace sparse_differential_test {
using namespace sketchls;
using namespace support;

template <class T>
void check_problem(std::uint64_t seed) {
  const PlantedSparse<T> problem(seed);
  INFO("problem " << seed << ": " << problem.description());
  const bool find_rank = seed % 5 != 0;
  // No dense factor may come to the rescue.
  const auto fit =
      lstsq(problem.A, problem.b,
            {.ridge = problem.ridge, .method = Method::iterative, .find_rank = find_rank});
  INFO(static_cast<const Summary&>(fit));
  CHECK((fit.ok() && fit.least_norm));
  if (!fit.ok()) return;
  if (problem.ridge == 0 && (find_rank || fit.rank != Summary::unknown_rank))
    CHECK(fit.rank == problem.rank);
  CHECK(relative_error(fit.x, problem.x) <= 16 * problem.condition() * unit<T>);
}

TEST_CASE("a planted sparse problem gets its rank and its shortest x", "[differential]") {
  constexpr void (*of_type[])(std::uint64_t) = {check_problem<double>, check_problem<float>,
                                                check_problem<std::complex<double>>,
                                                check_problem<double>};
  const std::uint64_t first = from_environment("SKETCHLS_FIRST_PROBLEM", 0);
  const std::uint64_t count = from_environment("SKETCHLS_PROBLEMS", 16);
  for (std::uint64_t seed = first; seed < first + count; ++seed) of_type[seed % 4](seed);
}

}  // namespace sparse_differential_test
