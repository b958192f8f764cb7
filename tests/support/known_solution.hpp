// A problem with its right x, and the check of a result against it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <sketchls/core/options.hpp>
#include <sketchls/core/solution.hpp>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "support/catch.hpp"
#include "support/long_svd.hpp"

namespace support {

template <class... Parts>
std::string joined(const Parts&... parts) {
  std::ostringstream out;
  (out << ... << parts);
  return out.str();
}

template <class T>
struct HardProblem {
  std::string name;
  Dense<T> A;
  Dense<T> b;
  Column<Long<T>> x;
  sketchls::Options options = {};
  /// The rank of A, or min(n, d) with a ridge.
  Index rank = 0;
  /// The powers of two by which the rows of A and b have been multiplied; empty if all are 1.
  Column<long double> row_scales = {};
  /// Each entry of x must be accurate, and not only x as a whole.
  bool entrywise = false;

  /// For a condition number of about ten or less in the right scaling.
  double tolerance = 200 * unit<T>;

  [[nodiscard]] double error(const Dense<T>& found) const {
    const Column<Long<T>> wide = found.template cast<Long<T>>();
    if (!entrywise || wide.size() != x.size()) return relative_error(wide, x);
    return relative_error(wide.cwiseQuotient(x), Column<Long<T>>::Ones(x.size()));
  }

  /// These problems are well conditioned within their rank. So a Gram matrix serves unless heavy
  /// rows leave it nothing of the light ones, it must tell a column from rounding errors without
  /// scaling, or the ridge comes near the end of the range of T.
  [[nodiscard]] bool gram_applies() const {
    const bool has_heavy_rows = row_scales.size() > 0 && A.rows() > A.cols();
    const double largest_square = std::pow(std::numeric_limits<Real<T>>::max(), 0.75);
    return !has_heavy_rows && options.scale_columns && options.ridge < largest_square;
  }

  /// A tiny ridge may or may not count towards the rank of the penalised problem.
  [[nodiscard]] bool rank_is_certain() const {
    const auto size = static_cast<double>(A.template cast<Long<T>>().squaredNorm());
    return options.ridge == 0 || options.ridge > unit<T> * size;
  }
};

template <class T>
using HardProblems = std::vector<HardProblem<T>>;

/// Normal entries on a grid so coarse that their sums are exact in any scalar type.
template <class L>
Dense<L> coarse_normal(Index rows, Index cols, std::uint64_t seed) {
  Dense<L> M = normal<L>(rows, cols, seed);
  auto* reals = reinterpret_cast<long double*>(M.data());
  for (Index i = 0; i < M.size() * (Eigen::NumTraits<L>::IsComplex ? 2 : 1); ++i)
    reals[i] = std::round(1024 * reals[i]) / 1024;
  return M;
}

/// Appends a copy of the first column and the sum of the next two.
template <class L>
RankFactors<L> with_dependent_columns(const Dense<L>& F) {
  const Index rank = F.cols();
  Dense<L> G = Dense<L>::Identity(rank, rank + 2);
  G(0, rank) = G(1, rank + 1) = G(2, rank + 1) = 1;
  return {F, G};
}

/// The entries of A and b must be exact in T.
template <class T>
HardProblem<T> solved_by_svd(std::string name, const RankFactors<Long<T>>& factors,
                             const Column<Long<T>>& b, double ridge) {
  const LongSvd<Long<T>> svd(factors, ridge);
  const Dense<T> A = factors.product().template cast<T>();
  return {std::move(name),      A,
          b.template cast<T>(), svd.solve(b),
          {.ridge = ridge},     ridge > 0 ? std::min(A.rows(), A.cols()) : svd.rank()};
}

/// `fit` is a Summary or a LinearModel. Only Method::gram may decline, where it does not apply.
/// This uses no REQUIRE, which would leave other MPI ranks waiting.
template <class T, class Fit>
void expect_solution(const HardProblem<T>& problem, sketchls::Method method, const Fit& fit,
                     const Dense<T>& x) {
  if (method == sketchls::Method::gram && !problem.gram_applies() &&
      fit.status == sketchls::Status::ill_conditioned) {
    return;
  }
  CHECK(fit.status == sketchls::Status::success);
  if (!fit.ok()) return;
  CHECK(fit.least_norm);
  if (problem.rank_is_certain()) CHECK(fit.rank == problem.rank);
  CHECK(problem.error(x) <= problem.tolerance);
}

}  // namespace support
