// constrained_lstsq, against solutions that are planted through their multipliers.
#include <complex>
#include <limits>
#include <sketchls/lstsq.hpp>
#include <vector>

#include "solve/routes.hpp"
#include "support/sparse_designs.hpp"

namespace constrained_test {
using namespace sketchls;
using namespace support;
using Catch::Matchers::ContainsSubstring;
using Sparse = Eigen::SparseMatrix<double>;

/// The constraints are rows of A. So the residual on those rows is their multiplier, and without
/// them the solution would be another.
template <class T>
struct Planted : KnownSparse<T> {
  Eigen::SparseMatrix<T> C;
  Dense<T> e;

  Planted(const Sparse& half, const std::vector<Index>& rows, Index sides = 1)
      : KnownSparse<T>(half, 1, sides) {
    Eigen::SparseMatrix<T> picks(std::ssize(rows), this->A.rows());
    for (Index i = 0; i < picks.rows(); ++i) {
      picks.insert(i, rows[i]) = static_cast<Real<T>>(1 + i % 3);
      this->b.row(rows[i]).array() += 5;
    }
    C = picks * this->A;
    e = C * this->x;
  }
};

TEMPLATE_TEST_CASE("constraints hold, and x is the shortest minimiser", "[constrained]", double,
                   float, std::complex<double>) {
  using T = TestType;
  // The grid leaves a constant free, and row 7 is given twice.
  const Planted<T> planted(Design().grid(9).matrix(), {0, 7, 30, 7, 101}, 2);
  const Dense<T> A = planted.A;
  const Dense<T> C = planted.C;
  const Options sparse_only{.method = Method::iterative};
  for (const auto& fit :
       {constrained_lstsq(A, planted.b, C, planted.e),
        constrained_lstsq(A, planted.b, planted.C, planted.e),
        constrained_lstsq(planted.A, planted.b, C, planted.e),
        constrained_lstsq(planted.A, planted.b, planted.C, planted.e, sparse_only)}) {
    INFO(static_cast<const Summary&>(fit));
    CHECK((fit.ok() && fit.least_norm && fit.rank == 80));
    CHECK(relative_error(fit.x, planted.x) < 200 * unit<T>);
    CHECK(fit.residual_norm == Catch::Approx((A * planted.x - planted.b).norm()));
  }
  CHECK(relative_error(lstsq(A, planted.b).x, planted.x) > 0.1);
}

TEST_CASE("a large sparse problem takes hundreds of constraints", "[constrained]") {
  std::vector<Index> rows;
  for (Index i = 0; i < 4000; i += 11) rows.push_back(i);
  const Planted<double> planted(Design().plate(50, 4).matrix(), rows);
  const auto fit = constrained_lstsq(planted.A, planted.b, planted.C, planted.e);
  CHECK((fit.ok() && fit.method == Method::iterative));
  CHECK(relative_error(fit.x, planted.x) < 1e-13);
}

TEST_CASE("constraints settle what A leaves free, with or without a ridge", "[constrained]") {
  const Dense<double> ones = Dense<double>::Ones(1, 3);
  const Column<double> six = Column<double>::Constant(1, 6);
  // With no rows, it is the shortest x whose entries add up to 6.
  const auto shortest = constrained_lstsq(Dense<double>(0, 3), Column<double>(0), ones, six);
  CHECK(relative_error(shortest.x, Column<double>::Constant(3, 2)) < 1e-15);
  // (1 + λ)·x = b + μ, and the sum makes μ = 1.
  const Column<double> b = Eigen::Vector3d(1, 2, 6);
  const Dense<double> identity = Dense<double>::Identity(3, 3);
  const auto ridged = constrained_lstsq(identity, b, ones, six, {.ridge = 1});
  CHECK(relative_error(ridged.x, Eigen::Vector3d(1, 1.5, 3.5)) < 1e-15);
  const auto free = constrained_lstsq(identity, b, Dense<double>(0, 3), Column<double>(0));
  CHECK((free.ok() && relative_error(free.x, b) < 1e-15));
}

TEST_CASE("constraints that contradict each other say so", "[constrained]") {
  Planted<double> planted(Design().grid(9).matrix(), {0, 7, 30, 7});
  planted.e(3) += GENERATE(1.0, 1e-9);
  CHECK(constrained_lstsq(planted.A, planted.b, planted.C, planted.e).status == Status::infeasible);
  CHECK(constrained_lstsq(Dense<double>(planted.A), planted.b, planted.C, planted.e).status ==
        Status::infeasible);
  const Dense<double> zeros = Dense<double>::Zero(1, 81);
  CHECK(constrained_lstsq(planted.A, planted.b, zeros, Dense<double>::Ones(1, 1)).status ==
        Status::infeasible);
  CHECK(constrained_lstsq(planted.A, planted.b, zeros, Dense<double>::Zero(1, 1)).ok());
}

TEST_CASE("constrained_lstsq names the argument that is wrong", "[constrained]") {
  const Dense<double> A = normal(6, 3, 1);
  const Dense<double> b = normal(6, 1, 2);
  Dense<double> C = normal(2, 3, 3);
  Dense<double> e = normal(2, 1, 4);
  CHECK_THROWS_WITH(constrained_lstsq(A, e, C, e), ContainsSubstring("A has 6 rows but b has 2"));
  CHECK_THROWS_WITH(constrained_lstsq(A, b, e, e),
                    ContainsSubstring("A has 3 columns but C has 1"));
  CHECK_THROWS_WITH(constrained_lstsq(A, b, C, b), ContainsSubstring("C has 2 rows but e has 6"));
  CHECK_THROWS_WITH(constrained_lstsq(A, b, C, C),
                    ContainsSubstring("b has 1 columns but e has 3"));
  e(1) = std::numeric_limits<double>::infinity();
  CHECK_THROWS_WITH(constrained_lstsq(A, b, C, e), ContainsSubstring("e is not finite"));
  C(1, 2) = e(1);
  CHECK_THROWS_WITH(constrained_lstsq(A, b, C, e), ContainsSubstring("C is not finite"));
}

}  // namespace constrained_test
