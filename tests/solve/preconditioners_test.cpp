// The sparse preconditioners and what they are made from, each by itself.
#include <complex>

#include "solve/routes.hpp"
#include "support/sparse_designs.hpp"

namespace preconditioners_test {
using namespace sketchls;
using namespace sketchls::detail;
using support::Dense;
using support::Design;
using support::normal;
using support::relative_error;

template <class T>
NormalMatrix<T> normal_of(const Eigen::SparseMatrix<T>& A) {
  return operator_of(A).normal_matrix({1, 1 << 20}).value_or(NormalMatrix<T>());
}

TEMPLATE_TEST_CASE("a copy by rows has the same pass, and AᴴA is the product", "[iterative]",
                   double, std::complex<double>) {
  using T = TestType;
  Eigen::SparseMatrix<T> A = support::sparse_normal<T>(30'000, 70, 5, 1);
  A.reserve(Eigen::VectorXi::Constant(70, 3));  // leaves gaps between the columns
  const auto by_rows = operator_of(A).for_many_passes(1 << 30);
  CHECK(operator_of(A).for_many_passes(1000) == nullptr);
  for (const Index m : {1, 2, 3, 9}) {
    const Dense<T> X = normal<T>(70, m, 2);
    const Dense<T> B = normal<T>(A.rows(), m, 3);
    const Dense<T> R = B - A * X;
    Dense<T> residual(A.rows(), m);
    const DenseBlocks<T> rhs(tile_of(B));
    const Pass<T> pass = by_rows->pass(RightHandSides<T>(rhs), X, tile_of(residual));
    CHECK(relative_error(residual, R) < 1e-15);
    CHECK(relative_error(pass.gradient, Dense<T>(A.adjoint() * R)) < 1e-13);
    CHECK(relative_error(pass.squares, R.colwise().squaredNorm().transpose().eval()) < 1e-13);
  }
  CHECK(relative_error(Dense<T>(normal_of(A)), Dense<T>(A.adjoint() * Dense<T>(A))) < 1e-13);
  CHECK(!operator_of(A).normal_matrix({1, 100}));
}

TEST_CASE("the inexact factors are exact where nothing needs to be dropped", "[iterative]") {
  Design tree;
  tree.add(0, 1).end_row();
  for (Index j = 1; j < 300; ++j) tree.difference(tree.below(j), j, 1 + static_cast<double>(j % 3));
  const auto A = tree.matrix();
  const auto graph = graph_of<double>(normal_of(A), 300).value_or(Graph<double>());
  REQUIRE((graph.edges.size() == 299 && graph.null_vectors.size() == 0));
  const Dense<double> x = normal(300, 1, 1);
  const auto sampled = ApproximateCholesky<double>(graph, 0, {})
                           .factor(0, nullptr)
                           .value_or(SparseFactor<double>({}, 0));
  CHECK(relative_error(sampled.solve(A.transpose() * (A * x)).steps, x) < 1e-12);

  Design band;
  for (Index j = 0; j + 2 < 300; ++j) band.add(j, 1).add(j + 1, 3).add(j + 2, 1).end_row();
  const auto B = band.matrix();
  const NormalMatrix<double> G = normal_of(B);
  CHECK(!graph_of<double>(G, 300));
  // Its diagonal is shifted by a part in 10⁴.
  const auto incomplete =
      IncompleteCholesky<double>(G, 1).factor(nullptr).value_or(SparseFactor<double>({}, 0));
  CHECK(relative_error(incomplete.solve(B.transpose() * (B * x) + x).steps, x) < 1e-3);
}

TEST_CASE("approximate Cholesky is right on average", "[iterative]") {
  Design clique;
  for (Index i = 0; i < 6; ++i) {
    for (Index j = 0; j < i; ++j)
      clique.difference(j, i, 1 + static_cast<double>((i + 2 * j) % 4) / 2);
  }
  const NormalMatrix<double> G = normal_of(clique.matrix());
  const auto graph = graph_of<double>(G, 6).value_or(Graph<double>());
  REQUIRE(graph.null_vectors.size() == 1);
  constexpr int trials = 4000;
  Dense<double> sum = Dense<double>::Zero(6, 6);
  Dense<double> squares = sum;
  for (std::uint64_t seed = 0; seed < trials; ++seed) {
    const auto L = ApproximateCholesky<double>(graph, 1, {seed})
                       .factor(0, nullptr)
                       .value_or(SparseFactor<double>({}, 0));
    Dense<double> M = Dense<double>::Zero(6, 6);
    std::size_t next = 0;
    for (const auto [col, count] : L.pivots) {
      support::Column<double> column = support::Column<double>::Unit(6, col);
      for (int e = 0; e < count; ++e, ++next) column[L.rows[next]] = L.values[next];
      M += column * column.transpose() / L.inverse_pivots[col];
    }
    const Dense<double> error = M - Dense<double>(G) - Dense<double>::Identity(6, 6);
    sum += error;
    squares += error.cwiseAbs2();
  }
  // Five standard errors: an unbiased factor fails one of the 21 entries with a chance of 10⁻⁵.
  CHECK((sum.array().abs() <= 5 * squares.array().sqrt() + 1e-9).all());
  CHECK(squares.maxCoeff() > 1);
}

}  // namespace preconditioners_test
