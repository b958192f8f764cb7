// Each sketch, in multiples of one threaded read of A.
#include <sketchls/sketch/count_sketch.hpp>
#include <sketchls/sketch/gaussian.hpp>
#include <sketchls/sketch/sparse_sign.hpp>
#include <sketchls/sketch/srht.hpp>
#include <string>

#include "support/harness.hpp"
#include "support/inputs.hpp"
#include "support/lapack.hpp"

namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using sketchls::CountSketch;
using sketchls::Gaussian;
using sketchls::SparseSign;
using sketchls::SRHT;

// One input is in memory at a time.
struct State {
  MatrixXd A;
  MatrixXd S;
  MatrixXd SA;
  Eigen::SparseMatrix<double> sparse;
  Eigen::SparseMatrix<double, Eigen::RowMajor> sparse_rows;

  /// The same numbers as a row-major matrix.
  [[nodiscard]] auto rows() const {
    return bench::RowMajor<double>::Map(A.data(), A.rows(), A.cols());
  }
};

/// The note is ‖SA‖_F/‖A‖_F, which should be close to 1.
template <class S, class Input>
bench::Case sketch(State& s, const std::string& name, Index k, const Input& input) {
  return {name,
          [&s, k, input] { s.SA = S(k, input().rows()).apply(input()); },
          {},
          [&s, input] { return bench::text("norm ratio %.3f", s.SA.norm() / input().norm()); }};
}

bench::Group dense_group(State& s, const bench::Shape& shape) {
  const auto read = [&s] { benchmark::DoNotOptimize(bench::read_pass(s.A.data(), s.A.size())); };
  bench::Group group{shape.name, {{"one read", read}}, bench::Ratio::times_as_long};
  group.set_up = [&s, shape] { s.A = bench::random_matrix(shape.rows, shape.cols, 1); };
  const auto add = [&](const std::string& order, const auto& input) {
    const Index k = 12 * shape.cols;
    group.cases.push_back(sketch<CountSketch<double>>(s, "CountSketch" + order, k, input));
    group.cases.push_back(sketch<SparseSign<double>>(s, "SparseSign" + order, k, input));
    group.cases.push_back(sketch<SRHT<double>>(s, "SRHT" + order, k, input));
  };
  add("", [&s]() -> const MatrixXd& { return s.A; });
  add(", row-major", [&s] { return s.rows(); });
  return group;
}

bench::Group gaussian_group(State& s) {
  constexpr int n = 100'000;
  constexpr int d = 200;
  constexpr int k = 800;
  const auto stored = [&s] {
    s.SA.resize(k, d);
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, k, d, n, 1, s.S.data(), k, s.A.data(), n,
                0, s.SA.data(), k);
  };
  return {"Gaussian, 100000x200, k = 800",
          {{"dgemm with S stored", stored},
           sketch<Gaussian<double>>(s, "Gaussian", k, [&s]() -> const MatrixXd& { return s.A; }),
           sketch<Gaussian<double>>(s, "Gaussian, row-major", k, [&s] { return s.rows(); })},
          bench::Ratio::times_as_long,
          [&s] {
            s.A = bench::random_matrix(n, d, 1);
            s.S = bench::random_matrix(k, n, 2);
          }};
}

bench::Group sparse_group(State& s) {
  constexpr Index n = 1'000'000;
  constexpr Index d = 1000;
  const auto product = [&s] { s.SA = s.sparse.transpose() * s.A.col(0); };
  return {"sparse, 1000000x1000",
          {{"Eigen A.transpose() * v", product},
           sketch<CountSketch<double>>(s, "CountSketch", 12 * d,
                                       [&s]() -> const auto& { return s.sparse; }),
           sketch<CountSketch<double>>(s, "CountSketch, row-major", 12 * d,
                                       [&s]() -> const auto& { return s.sparse_rows; })},
          bench::Ratio::times_as_long,
          [&s] {
            s = {};
            s.A = bench::random_matrix(n, 1, 1);
            s.sparse = bench::random_sparse(n, d, 10);
            s.sparse_rows = s.sparse;
          }};
}

}  // namespace

int main(int argc, char** argv) {
  bench::print_blas();
  State state;
  bench::Suite suite;
  suite.add(dense_group(state, {"d2", 50'000'000, 2}));
  for (const bench::Shape& shape : bench::three_shapes()) suite.add(dense_group(state, shape));
  suite.add(gaussian_group(state));
  suite.add(sparse_group(state));
  return suite.run(argc, argv);
}
