#include <cmath>
#include <complex>
#include <random>

#include "solve/routes.hpp"

namespace property_test {
using namespace sketchls;
using namespace support;

/// A = U·diag(s)·Vᴴ, so the solution of least norm has a closed form, with any ridge.
template <class T>
struct Known {
  using Wide = std::conditional_t<Eigen::NumTraits<T>::IsComplex, std::complex<double>, double>;
  Dense<T> A, B, X;

  Known(Index n, Index d, Index rank, Index sides, double ridge, std::mt19937_64& engine) {
    Dense<Wide> U = normal<Wide>(n, rank, engine());
    Dense<Wide> V = normal<Wide>(d, rank, engine());
    orthonormalise(U);
    orthonormalise(V);
    B = normal<T>(n, sides, engine());
    Dense<Wide> Y = U.adjoint().lazyProduct(B.template cast<Wide>());
    for (Index j = 0; j < rank; ++j) {
      const double s = 1 / static_cast<double>(1 + j % 4);
      U.col(j) *= s;
      Y.row(j) *= s / (s * s + ridge);
    }
    A = U.lazyProduct(V.adjoint()).template cast<T>();
    X = V.lazyProduct(Y).template cast<T>();
  }
};

template <class T>
Solution<Dense<T>> in_layout(unsigned layout, const Dense<T>& A, const Dense<T>& B,
                             const Options& options) {
  if (layout == 0) return lstsq(A, B, options);
  if (layout == 1) return lstsq(RowMajor<T>(A), RowMajor<T>(B), options);
  if constexpr (std::is_same_v<T, double> || std::is_same_v<T, std::complex<float>>) {
    if (layout == 2) return lstsq(Eigen::SparseMatrix<T>(A.sparseView()), B, options);
    if (layout == 3) {
      return lstsq(Eigen::SparseMatrix<T, Eigen::RowMajor>(A.sparseView()), B, options);
    }
  }
  Dense<T> spread = Dense<T>::Zero(2 * A.rows(), A.cols());
  Eigen::Map<Dense<T>, 0, Eigen::Stride<-1, -1>> strided(spread.data(), A.rows(), A.cols(),
                                                         {2 * A.rows(), 2});
  strided = A;
  return lstsq(strided, B, options);
}

TEMPLATE_TEST_CASE("any shape, rank, scale and layout gives the solution of least norm", "", float,
                   double, std::complex<float>, std::complex<double>) {
  using T = TestType;
  std::mt19937_64 engine(7);
  const auto up_to = [&](Index most) { return 1 + static_cast<Index>(engine() % most); };
  for (int trial = 0; trial < 240; ++trial) {
    const Index d = up_to(trial % 8 == 0 ? 70 : 14);
    const Index n = trial % 7 == 0 ? d : up_to(up_to(3) == 1 ? 2 * d : 1500);
    const Index rank = up_to(2) == 1 ? std::min(n, d) : up_to(std::min(n, d));
    const Index sides = up_to(2) == 1 ? 1 : up_to(9);
    const double ridge = up_to(4) == 1 ? 0.1 : 0;
    const auto size = static_cast<Real<T>>(std::pow(10.0, static_cast<double>(up_to(17) - 9)));
    const Method method = every_method[engine() % 4];
    const auto layout = static_cast<unsigned>(engine() % 5);
    CAPTURE(trial, n, d, rank, sides, ridge, size, method, layout);
    const Known<T> known(n, d, rank, sides, ridge, engine);
    const double square = static_cast<double>(size) * static_cast<double>(size);
    const auto fit =
        in_layout<T>(layout, known.A * size, known.B,
                     {.ridge = ridge * square, .method = method, .seed = Seed{engine()}});
    if (!solved(fit, method, rank == d || ridge > 0)) continue;
    if (ridge == 0) CHECK(fit.rank == rank);
    // The singular values lie between ¼ and 1, so rounding moves x by some tens of u·‖B‖.
    CHECK((fit.x * size - known.X).norm() < 200 * unit<T> * known.B.norm());
    const double residual = (known.A.lazyProduct(known.X) - known.B).norm();
    CHECK(std::abs(fit.residual_norm - residual) < 200 * unit<T> * known.B.norm());
  }
}

}  // namespace property_test
