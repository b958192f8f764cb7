// Large sparse problems whose rows are spread over the ranks.
#include <sketchls/mpi.hpp>

#include "support/catch.hpp"
#include "support/sparse_designs.hpp"

namespace mpi_iterative_test {
using namespace sketchls;
using namespace support;

TEST_CASE("row blocks of a sparse matrix climb to the preconditioner that the whole gets") {
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  for (const auto& half : {Design().mixed(3000, 600).matrix(3), Design().grid(40).matrix(),
                           Design().plate(25, 40).matrix()}) {
    const KnownSparse<double> known(half, 1, 2);
    // Of three ranks, the first has no rows.
    const auto start = [&](Index r) {
      return known.A.rows() * std::max<Index>(r - ranks / 3, 0) / (ranks - ranks / 3);
    };
    const Index count = start(rank + 1) - start(rank);
    const Eigen::SparseMatrix<double> A = known.A.middleRows(start(rank), count);
    const Dense<double> b = known.b.middleRows(start(rank), count);
    const Options options{.max_memory = 4'000'000};
    const auto fit = mpi::lstsq(MPI_COMM_WORLD, A, b, options);
    const auto whole = lstsq(known.A, known.b, options);
    REQUIRE(fit.ok());
    CHECK((fit.method == Method::iterative && fit.preconditioner == whole.preconditioner));
    CHECK((fit.least_norm && fit.rank == whole.rank));
    CHECK(relative_error(fit.x, known.x) < 1e-11);
  }
}

}  // namespace mpi_iterative_test
