// The supernodal factors, each by itself.
#include <complex>
#include <sketchls/linalg/sparse/other_order.hpp>
#include <sketchls/linalg/sparse/supernodal/analysis.hpp>
#include <sketchls/linalg/sparse/supernodal/cholesky.hpp>
#include <sketchls/linalg/sparse/supernodal/null_candidates.hpp>
#include <sketchls/linalg/sparse/supernodal/qr.hpp>
#include <sketchls/linalg/sparse/supernodal/selected_inverse.hpp>

#include "support/catch.hpp"
#include "support/sparse_designs.hpp"

namespace supernodal_test {
using namespace sketchls;
using namespace sketchls::detail;
using support::Dense;
using support::Design;
using support::relative_error;

template <class T>
struct Factored {
  Eigen::SparseMatrix<T> A;
  Vector<double> scales;
  std::optional<SupernodalFactor<T>> L;

  Factored(const Eigen::SparseMatrix<double>& half, bool by_qr)
      : A(support::KnownSparse<T>(half).A) {
    const auto by_cols = hold(A);
    const auto by_rows = in_other_order(by_cols.view);
    const auto G =
        normal_matrix(by_rows.view, by_cols.view, {.most_entries = 1 << 24, .most_dense_rows = 0})
            .value_or(NormalMatrix<T>());
    const auto nodes = analyse(adjacency_of(G), 1e30, 1e30).nodes;
    scales = unit_diagonal_scales(G, 0);
    const Vector<double> no_ridge = Vector<double>::Zero(A.cols());
    L = by_qr ? SupernodalQr<T>::factor(nodes, {by_rows.view, scales, no_ridge, A.cols()}, {1e-24},
                                        nullptr)
              : SupernodalCholesky<T>::factor(nodes, G, scales, {1e-13}, nullptr);
  }

  [[nodiscard]] const SupernodalFactor<T>& factor() const {
    REQUIRE(L.has_value());
    return *L;  // NOLINT(bugprone-unchecked-optional-access)
  }

  [[nodiscard]] Dense<T> solve(const Dense<T>& B) const {
    const std::vector<int>& order = factor().nodes->order;
    Dense<T> rows(B.cols(), B.rows());
    for (Index p = 0; p < B.rows(); ++p)
      rows.col(p) = scales[order[p]] * B.row(order[p]).transpose();
    factor().solve({rows.data(), B.cols()});
    factor().solve_adjoint({rows.data(), B.cols()});
    Dense<T> X(B.rows(), B.cols());
    for (Index p = 0; p < B.rows(); ++p)
      X.row(order[p]) = scales[order[p]] * rows.col(p).transpose();
    return X;
  }
};

TEMPLATE_TEST_CASE("a supernodal factor inverts AᴴA, with the same bits on any threads", "[sparse]",
                   double, std::complex<double>) {
  using T = TestType;
  const bool by_qr = GENERATE(false, true);
  // Small panels; panels beyond the widest; a front that is reduced in batches; a single column.
  for (const auto& half : {Design().plate(24, 9).matrix(), Design().mixed(500, 450).matrix(),
                           Design().mixed(700, 9).matrix(), Design().mixed(3, 1).matrix()}) {
    const ThreadLimit one(1);
    const Factored<T> alone(half, by_qr);
    REQUIRE(alone.factor().dropped.empty());
    const ThreadLimit three(3);
    const Factored<T> shared(half, by_qr);
    for (const Index m : {1, 2, 15}) {
      const Dense<T> X = support::normal<T>(half.cols(), m, 1);
      const Dense<T> G = alone.A.adjoint() * (alone.A * X);
      CHECK(relative_error(shared.solve(G), X) < 1e-11);
      const ThreadLimit again(1);
      CHECK(shared.solve(G) == alone.solve(G));
    }
  }
}

TEMPLATE_TEST_CASE("a dependent column is dropped, and gives a sparse null vector", "[sparse]",
                   double, std::complex<double>) {
  using T = TestType;
  // Each grid has the constant as its null vector, and the last column is empty.
  const Factored<T> made(Design().grid(12).grid(3, 144).grid(20, 153).matrix(1),
                         GENERATE(false, true));
  const SupernodalFactor<T>& L = made.factor();
  REQUIRE(L.dropped.size() == 4);
  const SparseVectors<T> vectors = NullCandidateSolver<T>().solve(L, L.dropped, 1e-10);
  CHECK(vectors.values.size() == 144 + 9 + 400 + 1);
  for (Index v = 0; v < 4; ++v) {
    Dense<T> z = Dense<T>::Zero(made.A.cols(), 1);
    vectors.add_to(z.data(), v, 1);
    z.array() *= made.scales.array();
    CHECK((made.A * z).norm() <= 1e-12);
  }
}

TEMPLATE_TEST_CASE("selected inversion gives the entries that solves do", "[sparse]", double,
                   std::complex<double>) {
  using T = TestType;
  for (const auto& half :
       {Design().grid(14).grid(5, 196).matrix(), Design().mixed(400, 330).matrix()}) {
    const Factored<T> made(half, false);
    const Index d = half.cols();
    const Dense<T> inverse = made.solve(Dense<T>::Identity(d, d));
    const Supernodes& nodes = *made.factor().nodes;
    const SelectedInverse<T> Z(made.factor());
    double worst = 0;
    for (int s = 0; s < nodes.size(); ++s) {
      const int j = nodes[s].first + nodes[s].width - 1;
      for (const int i : std::span(nodes.rows(s), nodes[s].height)) {
        const T entry = made.scales[nodes.order[i]] * Z(i, j) * made.scales[nodes.order[j]];
        worst = std::max(worst, std::abs(entry - inverse(nodes.order[i], nodes.order[j])));
      }
    }
    CHECK(worst < 1e-12 * inverse.cwiseAbs().maxCoeff());
  }
}

TEST_CASE("the offsets of a factor may pass the range of an int", "[sparse]") {
  // A star fills in whole if its centre comes first.
  constexpr int d = 70'000;
  Adjacency star;
  for (int j = 1; j < d; ++j) star.neighbours.push_back(j);
  star.starts.push_back(d - 1);
  std::vector<int> order = {0};
  for (int j = 1; j < d; ++j) {
    star.neighbours.push_back(0);
    star.starts.push_back(std::ssize(star.neighbours));
    order.push_back(j);
  }
  if constexpr (sizeof(Index) > sizeof(int)) {
    const Supernodes nodes(star, elimination_tree(star, order));
    CHECK(nodes.entries() >= std::int64_t{d} * (d + 1) / 2);
    CHECK(nodes[nodes.size() - 1].entries_at > std::numeric_limits<int>::max());
  }
}

}  // namespace supernodal_test
