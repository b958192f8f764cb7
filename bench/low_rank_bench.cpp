// low_rank on Fashion-MNIST, and the growth of the two-sketch form with the nonzeros of A.
// low_rank_bench.py sets the first beside scikit-learn.
#include <cmath>
#include <cstdint>
#include <memory>
#include <random>
#include <sketchls/sketchls.hpp>
#include <string>
#include <vector>

#include "support/fashion_mnist.hpp"
#include "support/harness.hpp"

namespace {

using namespace sketchls;
using Sparse = Eigen::SparseMatrix<double>;

bench::Group fashion_mnist() {
  constexpr Index rank = 50;
  constexpr double least_error = 749.961776176;  // from LAPACK's SVD
  struct State {
    Eigen::MatrixXd A;
    LowRank<double> svd;
  };
  const auto state = std::make_shared<State>();
  bench::Group group{.name = "Fashion-MNIST, rank 50", .cases = {}};
  group.ratio = bench::Ratio::times_as_long;
  group.set_up = [=] { state->A = support::load_fashion_mnist("train").pixels; };
  const auto add = [&](const std::string& name, auto run) {
    const auto note = [=] {
      const auto& [A, svd] = *state;
      const double error = (A - svd.U * svd.singular_values.asDiagonal() * svd.V.adjoint()).norm();
      return bench::text("error / least %.5f", error / least_error) + ", iterations " +
             std::to_string(svd.iterations);
    };
    // The note is taken before the next case runs, so they can share the result.
    group.cases.push_back({.name = name, .run = [=] { state->svd = run(state->A); }, .note = note});
  };
  for (const double epsilon : {0.01, 0.1, 1e-4}) {
    add(bench::text("epsilon = %g", epsilon),
        [=](const Eigen::MatrixXd& A) { return low_rank(A, rank, {.epsilon = epsilon}); });
  }
  add("plain, CountSketch with 200 rows", [](const Eigen::MatrixXd& A) {
    return low_rank(CountSketch<double>(200, A.rows()), A, rank);
  });
  return group;
}

constexpr Index block_side = 32;

// `rank` constant blocks on the diagonal, then columns of `per_column` random signs. Each block has
// about the norm of all the signs together.
Sparse blocks_and_noise(Index n, Index per_column, Index rank) {
  std::mt19937_64 engine(1);
  Sparse A(n, n);
  A.reserve(n * per_column);
  const Index band = n / per_column;
  const double height = std::sqrt(static_cast<double>(n * per_column)) / block_side;
  for (Index j = 0; j < n; ++j) {
    A.startVec(j);
    if (j < rank * block_side) {
      for (Index i = 0; i < block_side; ++i) A.insertBack(j - j % block_side + i, j) = height;
      continue;
    }
    for (Index p = 0; p < per_column; ++p) {
      const std::uint64_t bits = engine();
      A.insertBack(p * band + static_cast<Index>(bits / 2 % band), j) = bits % 2 == 0 ? 1 : -1;
    }
  }
  A.finalize();
  return A;
}

// The time should be a constant plus a multiple of the nonzeros, and that multiple should not grow
// with the rank, as it does for the form that multiplies by A.
bench::Group growth(Index rank, bool two_sketches) {
  constexpr Index n = 20'000;
  struct State {
    Sparse A;
    LowRank<double> svd;
  };
  const auto state = std::make_shared<State>();
  bench::Group group{.name = std::string(two_sketches ? "two CountSketches" : "one CountSketch") +
                             ", 20,000 square, rank " + std::to_string(rank),
                     .cases = {}};
  group.ratio = bench::Ratio::times_as_long;
  group.rounds = 2;
  for (const Index per_column : {50, 500, 1500}) {
    const auto run = [=] {
      const CountSketch<double> S(16 * rank, n, Seed{1});
      const CountSketch<double> R(64 * rank, n, Seed{2});
      state->svd = two_sketches ? low_rank(S, state->A, R, rank) : low_rank(S, state->A, rank);
    };
    const auto note = [=] {
      const auto& [A, svd] = *state;
      const Eigen::MatrixXd L = svd.U * svd.singular_values.asDiagonal();
      const double square = A.squaredNorm() - 2 * L.cwiseProduct(A * svd.V).sum() + L.squaredNorm();
      const auto noise = static_cast<double>(A.nonZeros() - rank * block_side * block_side);
      Sparse().swap(state->A);  // frees it for the next group
      return bench::text("error / noise %.3f", std::sqrt(square / noise));
    };
    group.cases.push_back({.name = std::to_string(n * per_column / 1'000'000) + " million nonzeros",
                           .run = run,
                           .prepare = [=] { state->A = blocks_and_noise(n, per_column, rank); },
                           .note = note});
  }
  return group;
}

}  // namespace

int main(int argc, char** argv) {
  bench::Suite suite;
  suite.add(fashion_mnist());
  for (const bool two_sketches : {true, false}) {
    for (const Index rank : {4, 16}) suite.add(growth(rank, two_sketches));
  }
  return suite.run(argc, argv);
}
