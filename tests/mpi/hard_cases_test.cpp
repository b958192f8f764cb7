// Every rank makes each whole problem and passes on its own rows.
#include <algorithm>
#include <complex>
#include <sketchls/mpi.hpp>

#include "support/hard_problems.hpp"

namespace mpi_hard_cases_test {
using namespace sketchls;
using namespace support;

TEMPLATE_TEST_CASE("the hard problems are solved however their rows are spread", "[hard]", float,
                   double, std::complex<double>) {
  using T = TestType;
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  int turn = 0;
  for (const HardProblem<T>& problem : every_hard_problem<T>()) {
    const Index n = problem.A.rows();
    for (const Method method : {Method::automatic, Method::direct, Method::gram, Method::sketch}) {
      // Equal shares take turns with a single row for each rank but the last, or but the first.
      const int split = ++turn % 3;
      const auto start = [&](Index r) -> Index {
        if (r == 0 || r == ranks) return r == 0 ? 0 : n;
        if (split == 0) return n * r / ranks;
        return std::clamp<Index>(split == 1 ? r : n - ranks + r, 0, n);
      };
      const Index count = start(rank + 1) - start(rank);
      const Dense<T> A = problem.A.middleRows(start(rank), count);
      const Dense<T> b = problem.b.middleRows(start(rank), count);
      Options options = problem.options;
      options.method = method;
      const auto fit = mpi::lstsq(MPI_COMM_WORLD, A, b, options);
      INFO(problem.name << ", " << method << ", split " << split << ", rank " << rank);
      expect_solution(problem, method, fit, fit.x);
    }
  }
}

}  // namespace mpi_hard_cases_test
