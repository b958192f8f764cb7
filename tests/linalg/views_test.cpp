// Every kind of Eigen view is read and written as its copy would be, and the plain ones in place.
#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <complex>
#include <sketchls/linalg/views.hpp>
#include <sketchls/sketch/compose.hpp>
#include <sketchls/sketch/count_sketch.hpp>
#include <vector>

#include "support/catch.hpp"
#include "support/matrices.hpp"

namespace views_test {

using Eigen::Dynamic;
using Eigen::fix;
using Eigen::Index;
using Eigen::seqN;
using Dense = support::Dense<double>;
using RowMajor = support::RowMajor<double>;
using Sparse = Eigen::SparseMatrix<double>;
using AnyStride = Eigen::Stride<Dynamic, Dynamic>;
using Sketch = sketchls::CountSketch<double>;

/// Whether the library finds the entries of `copy` in `view`.
template <class M>
bool reads_as(const M& view, const Dense& copy) {
  const Sketch S(7, copy.rows());
  return support::relative_error(Dense(S.apply(view)), S.apply(copy)) < 1e-14;
}

template <class M>
bool reads_as_copy(const M& view) {
  return reads_as(view, Dense(view));
}

template <class M>
bool reads_in_place(const M& view) {
  return reads_as_copy(view) && sketchls::detail::hold(view).storage == nullptr;
}

TEMPLATE_TEST_CASE("Plain dense views are read in place", "[views]", Dense, RowMajor) {
  TestType T = support::normal(24, 6, 1);
  const TestType& constant = T;
  CHECK(reads_in_place(T));
  CHECK(reads_in_place(static_cast<const Eigen::MatrixBase<TestType>&>(T)));
  CHECK(reads_in_place(constant.block(2, 1, 9, 4).transpose()));
  CHECK(reads_in_place(T.col(1).segment(3, 9)));
  CHECK(reads_in_place(T.row(2)));
  CHECK(reads_in_place(T.array().middleRows(1, 8).matrix()));
  CHECK(reads_in_place(T.diagonal(-3)));
  CHECK(reads_in_place(Eigen::ArrayXXd(T)));
  CHECK(reads_in_place(Eigen::Ref<const TestType>(T.block(1, 1, 9, 3))));
  CHECK(reads_in_place(Eigen::Map<TestType, 0, AnyStride>(T.data(), 5, 4, AnyStride(20, 3))));
  CHECK(reads_in_place(Eigen::Map<TestType, 0, Eigen::InnerStride<2>>(T.data(), 9, 4)));
  CHECK(reads_in_place(Eigen::Map<TestType, 0, AnyStride>(&T(23, 5), 5, 4, AnyStride(-9, -1))));
  CHECK(reads_in_place(T.template reshaped<Eigen::AutoOrder>(36, 4).topRows(30)));
}

TEMPLATE_TEST_CASE("Slices and reshapings give the entries that they name", "[views]", Dense,
                   RowMajor) {
  TestType T = support::normal(24, 6, 2);
  const Dense every_second =
      Dense::NullaryExpr(12, 6, [&](Index i, Index j) { return T(2 * i, j); });
  const Dense folded = Dense::NullaryExpr(8, 3, [&](Index i, Index j) { return T(i + 8 * j, 1); });
  const Dense folded_row =
      Dense::NullaryExpr(3, 2, [&](Index i, Index j) { return T(4, 2 * i + j); });

  CHECK(reads_as(T(seqN(0, 12, 2), 3), every_second.col(3)));
  CHECK(reads_as(T(seqN(0, 12, fix<2>), 3), every_second.col(3)));
  CHECK(reads_as(T(seqN(0, 12, 2), seqN(1, 3)), every_second.middleCols(1, 3)));
  CHECK(reads_as(T(seqN(0, 12, 2), 3).array(), every_second.col(3)));
  CHECK(reads_as(T(4, seqN(0, 3, 2)), folded_row.col(0).transpose()));
  CHECK(reads_as(T(seqN(22, 12, -2), seqN(0, 6)), every_second.colwise().reverse()));
  CHECK(reads_as(T(std::vector{0, 2, 4}, seqN(0, 6)), every_second.topRows(3)));
  CHECK(reads_as(T.col(1).reshaped(8, 3), folded));
  CHECK(reads_as(T.col(1).reshaped(8, 3).transpose(), folded.transpose()));
  CHECK(reads_as(T.col(1).reshaped(8, 3).array(), folded));
  CHECK(reads_as(T.row(4).template reshaped<Eigen::RowMajor>(3, 2), folded_row));
#if EIGEN_VERSION_AT_LEAST(5, 0, 0)  // Eigen 3.4 cannot copy these
  CHECK(reads_as(T(seqN(0, 12, 2), 3).transpose(), every_second.col(3).transpose()));
  CHECK(reads_as_copy(T(seqN(0, 12, 2), 3).block(2, 0, 7, 1)));
#endif
  // Eigen itself finds a part of a view by the view's strides, so a copy is all there is to match.
  CHECK(reads_as_copy(T.col(1).reshaped(8, 3).block(1, 1, 6, 2)));
  CHECK(reads_as_copy(T.col(1).reshaped(8, 3).diagonal()));
  CHECK(reads_as_copy(T.block(1, 1, 12, 4).reshaped(16, 3)));
  CHECK(reads_as_copy(T.reverse()));

  Eigen::MatrixXcd Z = support::normal<std::complex<double>>(9, 3, 3);
  CHECK(reads_as_copy(Z.imag().bottomRows(7)));
}

TEMPLATE_TEST_CASE("accumulate changes just the entries of a view", "[views]", Dense, RowMajor) {
  const Dense A = support::normal(40, 3, 4);
  const auto check = [&](const auto& S) {
    const Dense SA = S.apply(A);
    TestType T = support::normal(24, 6, 5);
    Dense expected = T;
    S.accumulate(T.col(1).reshaped(8, 3), A, 0);
    S.accumulate(T(seqN(0, 8, 2), 3), A.col(0), 0);
    S.accumulate(T.array().block(16, 3, 8, 3), A, 0);
    for (Index i = 0; i < 8; ++i) {
      for (Index j = 0; j < 3; ++j) expected(i + 8 * j, 1) += SA(i, j);
      expected(2 * i, 3) += SA(i, 0);
    }
    expected.block(16, 3, 8, 3) += SA;
    CHECK(support::relative_error(T, expected) < 1e-14);
  };
  check(Sketch(8, 40));
  check(sketchls::compose(Sketch(8, 20), Sketch(20, 40)));
}

template <class Out>
concept Accumulates = requires(Sketch S, Out out, Dense A) { S.accumulate(out, A, 0); };
static_assert(Accumulates<Eigen::Map<Dense>> && !Accumulates<Eigen::Map<const Dense>> &&
              !Accumulates<const Dense> && !Accumulates<Eigen::Block<const Dense>> &&
              !Accumulates<Eigen::Ref<const Dense>> && !Accumulates<decltype(Dense() + Dense())>);

TEMPLATE_TEST_CASE("Sparse views are read as their copies", "[views]", Sparse,
                   (Eigen::SparseMatrix<double, Eigen::RowMajor>)) {
  TestType A = support::sparse_normal(24, 20, 4, 6);
  const Eigen::Map<const TestType> map(A.rows(), A.cols(), A.nonZeros(), A.outerIndexPtr(),
                                       A.innerIndexPtr(), A.valuePtr());
  CHECK(reads_in_place(map.transpose()));
  CHECK(reads_as_copy(map.innerVectors(3, 9)));
  CHECK(reads_as(map.innerVectors(3, 9).transpose(), Dense(A.innerVectors(3, 9)).transpose()));

  if (GENERATE(false, true)) A.reserve(Eigen::VectorXi::Constant(A.outerSize(), 2));  // leaves gaps
  CHECK(reads_in_place(A));
  CHECK(reads_in_place(A.innerVectors(3, 9)));
  CHECK(reads_in_place(A.innerVectors(3, 9).transpose()));
  CHECK(reads_in_place(Eigen::Ref<const TestType>(A.innerVectors(3, 9))));
  CHECK(reads_as_copy(A.block(2, 3, 15, 9)));
  CHECK(reads_as_copy(A.col(3)));
  CHECK(reads_as_copy(A.template triangularView<Eigen::Lower>()));
}

}  // namespace views_test
