// Problems whose x is well determined, but that a solver can get wrong while its residual looks
// right. The tests of each entry point share them.
#pragma once

#include <cmath>
#include <complex>
#include <numbers>
#include <string>
#include <utility>
#include <vector>

#include "support/known_solution.hpp"

namespace support {

/// Wide matrices whose singular values fall through the rank tolerance, with an ordinary ridge.
template <class T>
HardProblems<T> wide_with_ridge() {
  using L = Long<T>;
  HardProblems<T> problems;
  for (const auto& [n, d] : {std::pair<Index, Index>{12, 24}, {20, 40}, {30, 31}, {25, 90}}) {
    Dense<T> A(n, d);
    Column<T> b(n);
    for (Index i = 0; i < n; ++i) {
      const double time = static_cast<double>(i) / static_cast<double>(n - 1);
      b[i] = static_cast<Real<T>>(std::sin(5 * time));
      for (Index j = 0; j < d; ++j) {
        const double rate =
            std::pow(10, 3 * static_cast<double>(j) / static_cast<double>(d - 1) - 1);
        A(i, j) = static_cast<Real<T>>(std::exp(-rate * (time + 0.1)));
        if constexpr (Eigen::NumTraits<T>::IsComplex) A(i, j) *= std::polar<Real<T>>(1, j % 7);
      }
    }
    for (const double ridge : {0.01, 1.0}) {
      // x is the head of the least-norm solution of [A √λ·I], whose rows are independent.
      Dense<L> G(n, d + n);
      G << A.template cast<L>(), std::sqrt(1.0L * ridge) * Dense<L>::Identity(n, n);
      const Column<L> x = LongSvd<L>({{}, G}, 0).solve(b.template cast<L>()).head(d);
      problems.push_back({joined("decays ", n, 'x', d, ", ridge ", ridge),
                          A,
                          b,
                          x,
                          {.ridge = ridge},
                          std::min(n, d)});
      // The rank tolerance, some 50u, times the condition number ‖A‖/√λ.
      problems.back().tolerance = 50 * unit<T> * A.norm() / std::sqrt(ridge);
    }
  }
  // The second row is below the tolerance and does not matter: x = a·b₀/(‖a‖² + λ).
  Dense<T> A(2, 3);
  const auto faint = static_cast<Real<T>>(90 * unit<T>);
  A << 1, 1, 100, 0, faint, 30 * faint;
  const Column<L> x = A.row(0).transpose().template cast<L>() * (1e4L / 10003);
  problems.push_back(
      {"a faint second row", A, 1e4F * Dense<T>::Identity(2, 1), x, {.ridge = 1}, 2});
  return problems;
}

/// Ridges from 10⁻³⁰ to 10³⁰ times ‖A‖², on matrices that lack full rank.
template <class T>
HardProblems<T> deficient_with_ridge() {
  using L = Long<T>;
  HardProblems<T> problems;
  const Column<L> a = coarse_normal<L>(1000, 1, 1);
  const Column<L> b = a + coarse_normal<L>(1000, 1, 2);
  for (const double ratio : {0.0, 1e-30, 1e-21, 1e-14, 1e-7, 1.0, 1e12, 1e30}) {
    // The size keeps x, and the squares of the ridge's rows, within the range of float.
    const long double size = ratio < 1 ? 0x1p30L : 0x1p-10L;
    const long double square = 2 * size * size * a.squaredNorm();
    const auto ridge = static_cast<double>(ratio * square);
    problems.push_back({joined("two equal columns, ridge ", ratio, "·‖A‖²"),
                        (size * a).replicate(1, 2).template cast<T>(),
                        b.template cast<T>(),
                        Column<L>::Constant(2, size * a.dot(b) / (square + ridge)),
                        {.ridge = ridge},
                        ridge > 0 ? 2 : 1});

    for (const auto& [n, rank] : {std::pair<Index, Index>{700, 9}, {7, 5}, {4, 3}}) {
      const Dense<L> F = coarse_normal<L>(n, rank, 3) + 4.0L * Dense<L>::Identity(n, rank);
      const auto factors = with_dependent_columns<L>(F / 64.0L);
      problems.push_back(
          solved_by_svd<T>(joined(n, " rows of rank ", rank, ", ridge ", ratio, "·‖A‖²"), factors,
                           F.rowwise().sum() + coarse_normal<L>(n, 1, 4),
                           static_cast<double>(ratio * factors.product().squaredNorm())));
    }
  }
  return problems;
}

/// A ridge so large that x = Aᴴb/λ to rounding, however the columns differ in size.
template <class T>
HardProblems<T> huge_ridge() {
  using L = Long<T>;
  HardProblems<T> problems;
  for (const Index n : {3, 6, 900}) {
    for (const int step : {0, 6}) {
      // Entries of one sign keep Aᴴb free of cancellation.
      Dense<L> A = coarse_normal<L>(n, 5, 1).array() + L(5);
      const Column<L> b = coarse_normal<L>(n, 1, 2).array() + L(5);
      for (int j = 0; j < 5; ++j) A.col(j) *= std::ldexp(1.0L, step * (2 * j % 5 - 4));
      for (const double ridge : {1e24, unit<T> < 1e-10 ? 1e36 : 1e26}) {
        problems.push_back({.name = joined(n, " rows, columns 2^", step, " apart, ridge ", ridge),
                            .A = A.template cast<T>(),
                            .b = b.template cast<T>(),
                            .x = A.adjoint().lazyProduct(b) / L(ridge),
                            .options = {.ridge = ridge},
                            .rank = std::min<Index>(A.rows(), 5),
                            .entrywise = true});
      }
    }
  }
  return problems;
}

/// The row w·aᵀ imposes aᵀx = 1 beside the rows of the identity, so x is c moved along a.
template <class T>
HardProblems<T> one_heavy_row() {
  using L = Long<T>;
  HardProblems<T> problems;
  const Column<long double> c{{1, 2, 4}};
  for (const long double leading : {0.875L, 0x1p-20L, 0.0L}) {
    const Column<long double> a{{leading, 0.6875L, 0.3125L}};
    for (const long double w : {0x1p20L, 0x1p45L}) {
      for (const Index place : {0, 1, 3}) {
        Dense<long double> rows(4, 4);
        rows << Dense<long double>::Identity(3, 3), c, w * a.transpose(), w;
        rows.row(3).swap(rows.row(place));
        const Column<long double> x = c + a * (1 - a.dot(c)) / (a.squaredNorm() + 1 / (w * w));
        HardProblem<T> problem{joined("row ", place, " times ", w, ", starting with ", leading),
                               rows.leftCols(3).cast<Real<T>>(),
                               rows.col(3).cast<Real<T>>(),
                               x.cast<L>(),
                               {},
                               3,
                               Column<long double>::Ones(4)};
        problem.row_scales[place] = w;
        problems.push_back(problem);
      }
    }
  }
  return problems;
}

/// Heavy rows among many others: first, last or scattered, of one weight or several, and more of
/// them than there are columns. Some start with zeros or tiny entries.
template <class T>
HardProblems<T> heavy_rows() {
  using L = Long<T>;
  using Exponents = std::vector<std::pair<Index, int>>;
  constexpr Index n = 1100;
  constexpr Index d = 9;
  Exponents many;
  for (Index k = 0; k < 4 * d; ++k) many.emplace_back(29 * k + 5, 30);
  const std::pair<const char*, Exponents> patterns[] = {
      {"first", {{0, 40}}},
      {"last", {{n - 1, 40}}},
      {"of three weights", {{3, 14}, {n / 2, 40}, {n - 2, 27}}},
      {"side by side", {{700, 30}, {701, 30}, {702, 30}}},
      {"more than d", many}};
  HardProblems<T> problems;
  for (const auto& [name, exponents] : patterns) {
    for (const long double leading : {1.0L, 0x1p-10L, 0.0L}) {
      Dense<L> F = coarse_normal<L>(n, d, 1);
      Column<L> b = F.rowwise().sum() + coarse_normal<L>(n, 1, 2);
      Column<long double> scales = Column<long double>::Ones(n);
      for (const auto& [row, exponent] : exponents) {
        if (row < 100 || exponents.size() <= 3) F.row(row).head(3) *= leading;
        scales[row] = std::ldexp(1.0L, exponent);
        F.row(row) *= scales[row];
        b[row] *= scales[row];
      }
      const auto add = [&, place = name](const char* kind, const RankFactors<L>& A, double ridge) {
        const std::string text = joined("heavy rows ", place, ", leading entries ", leading, kind);
        problems.push_back(solved_by_svd<T>(text, A, b, ridge));
        problems.back().row_scales = scales;
      };
      add("", {F, {}}, 0);
      if (leading == 0) add(", ridge", {F, {}}, n);
      if (leading == 1) add(", deficient", with_dependent_columns(F), 0);
      if (leading == 1) add(", deficient, ridge", with_dependent_columns(F), n);
    }
  }
  return problems;
}

/// Square and wide systems whose equations are in units from 2⁻⁴⁰ to 2⁴⁰, about 10^±12.
template <class T>
HardProblems<T> equations_in_any_units() {
  using L = Long<T>;
  HardProblems<T> problems;
  for (const auto& [n, d] : {std::pair<Index, Index>{2, 3}, {5, 5}, {9, 30}, {24, 24}, {30, 80}}) {
    const Dense<L> G = coarse_normal<L>(n, d, 1) + 16.0L * Dense<L>::Identity(n, d);
    const Column<L> b = coarse_normal<L>(n, 1, 2);
    for (const Index stride : {Index{1}, n - 1, Index{7}}) {
      auto problem =
          solved_by_svd<T>(joined(n, 'x', d, ", units in steps of ", stride), {{}, G}, b, 0);
      problem.row_scales.resize(n);
      for (Index i = 0; i < n; ++i) {
        problem.row_scales[i] =
            std::ldexp(1.0L, static_cast<int>(i * stride % n * 80 / (n - 1) - 40));
        problem.A.row(i) *= static_cast<Real<T>>(problem.row_scales[i]);
        problem.b.row(i) *= static_cast<Real<T>>(problem.row_scales[i]);
      }
      problems.push_back(problem);
    }
  }
  return problems;
}

/// Many rows that hold only rounding errors, as centring leaves where an observation is at the
/// mean. Scaled up they would have full rank, but they are no evidence against a dependence.
template <class T>
HardProblems<T> rows_of_rounding_errors() {
  using L = Long<T>;
  HardProblems<T> problems;
  for (const auto& [n, faint] : {std::pair<Index, Index>{40, 12}, {1000, 300}, {1000, 800}}) {
    Dense<L> F = coarse_normal<L>(n, 4, 1);
    const Column<L> b = F.rowwise().sum() + coarse_normal<L>(n, 1, 2);
    for (Index k = 0; k < faint; ++k) F.row(k * n / faint).setZero();
    auto problem = solved_by_svd<T>(joined(faint, " of ", n, " rows are rounding errors"),
                                    with_dependent_columns(F), b, 0);
    const Dense<T> errors = static_cast<Real<T>>(unit<T> / 2) * normal<T>(faint, 6, 3);
    for (Index k = 0; k < faint; ++k) problem.A.row(k * n / faint) = errors.row(k);
    problems.push_back(problem);
  }
  return problems;
}

/// The columns 1, cos πt and sin πt at whole t. The last holds only rounding errors, and is dropped
/// when the columns are not scaled.
template <class T>
HardProblems<T> column_of_rounding_errors() {
  HardProblems<T> problems;
  for (const Index n : {120, 8}) {
    Dense<double> A(n, 3);
    Column<double> b(n);
    for (Index t = 0; t < n; ++t) {
      const double angle = std::numbers::pi * static_cast<double>(t);
      A.row(t) << 1, std::cos(angle), std::sin(angle);
      b[t] = 3 + 2 * A(t, 1) + (t % 4 < 2 ? 1 : -1);
    }
    problems.push_back({joined("the highest frequency of ", n, " samples"),
                        A.cast<Real<T>>(),
                        b.cast<Real<T>>(),
                        Column<long double>{{3, 2, 0}}.cast<Long<T>>(),
                        {.scale_columns = false},
                        2});
  }
  return problems;
}

template <class T>
HardProblems<T> every_hard_problem() {
  HardProblems<T> problems;
  for (const auto kind :
       {wide_with_ridge<T>, deficient_with_ridge<T>, huge_ridge<T>, one_heavy_row<T>, heavy_rows<T>,
        equations_in_any_units<T>, rows_of_rounding_errors<T>, column_of_rounding_errors<T>}) {
    for (HardProblem<T>& problem : kind()) problems.push_back(std::move(problem));
  }
  return problems;
}

}  // namespace support
