#include <sketchls/operator/within.hpp>

#include "support/catch.hpp"
#include "support/matrices.hpp"

namespace within_test {
using namespace sketchls::detail;
using Eigen::MatrixXd;
using sketchls::Index;
using support::relative_error;

TEST_CASE("the within operator is √W·(I − P)·D in each of its products") {
  const int sets = GENERATE(1, 2, 3);
  const bool weighted = GENERATE(false, true);
  constexpr int levels = 5;
  constexpr int rows = 1500;  // more than a block of the pass
  WithinDesign design;
  for (int k = 0; k <= sets; ++k) design.offsets.push_back(k * levels);
  design.starts = {0, 7, 7, 20, 700, rows};
  const Eigen::VectorXd roots = weighted ? Eigen::VectorXd::LinSpaced(rows, 0.5, 3).eval()
                                         : Eigen::VectorXd::Ones(rows).eval();
  if (weighted) design.roots.assign(roots.begin(), roots.end());

  MatrixXd A = MatrixXd::Zero(rows, design.zero_column() + 1);
  for (int i = 0; i < rows; ++i) {
    for (int k = 0; k < sets; ++k) {
      design.cols.push_back(k * levels + i * i / (k + 1) % levels);
      A(i, design.cols.back()) = roots[i];
    }
  }
  const Index m = GENERATE(1, 4, 7);
  MatrixXd B = support::normal(rows, m, 1);
  for (Index g = 0; g < design.runs(); ++g) {
    const Index first = design.starts[g];
    const Eigen::VectorXd w = roots.segment(first, design.starts[g + 1] - first);
    design.inverse_weights.push_back(w.size() == 0 ? 0 : 1 / w.squaredNorm());
    const MatrixXd P = design.inverse_weights.back() * w * w.transpose();
    for (MatrixXd* M : {&A, &B})
      M->middleRows(first, w.size()) -= P * M->middleRows(first, w.size());
  }

  const WithinOperator<double> within(design);
  const MatrixXd X = support::normal(A.cols(), m, 2);
  const DenseBlocks<double> rhs(tile_of(B));
  MatrixXd R(rows, m);
  const Pass<double> pass = within.pass(RightHandSides<double>(rhs), X, tile_of(R));
  CHECK(relative_error(R, B - A * X) < 1e-13);
  CHECK(relative_error(pass.gradient, A.transpose() * (B - A * X)) < 1e-13);
  CHECK(relative_error(within.column_norms(), A.colwise().norm().transpose()) < 1e-13);
  const auto G = within.normal_matrix({1, 1 << 20}).value_or(NormalMatrix<double>());
  CHECK(relative_error(MatrixXd(G), A.transpose() * A) < 1e-13);

  Buffer<double> scratch;
  MatrixXd block(30, 3);
  copy_tile(tile_of(block), WithinBlocks<double>(design).block({3, 1, 30, 3}, scratch));
  CHECK(relative_error(block, A.block(3, 1, 30, 3)) < 1e-13);
}

}  // namespace within_test
