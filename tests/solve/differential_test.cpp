// Random problems of every kind, against an SVD in long double.
// SKETCHLS_PROBLEMS sets their number and SKETCHLS_FIRST_PROBLEM the first seed, so
//   SKETCHLS_FIRST_PROBLEM=17 SKETCHLS_PROBLEMS=1 sketchls_tests "[differential]"
// replays problem 17 alone.
#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <random>

#include "solve/random_problem.hpp"

namespace differential_test {
using namespace sketchls;
using namespace support;

using Sizes = Column<long double>;

/// The size of the change to each entry of A that a stable solver may make, in units of u.
/// QR changes each column in proportion to its norm. Where the rows differ in size, and in a wide
/// system, it must change each row in proportion to its norm (Cox and Higham, 1998). The
/// iteration promises only the first.
template <class T>
Dense<long double> backward_error_sizes(const RandomProblem<T>& problem, Method method) {
  const Dense<long double> squares = problem.A.template cast<Long<T>>().cwiseAbs2();
  const Sizes rows = squares.rowwise().sum();
  const Sizes cols = squares.colwise().sum();
  const long double tallness = static_cast<long double>(problem.n) / problem.d;
  const bool graded = problem.rows != RandomProblem<T>::Rows::alike && method != Method::iterative;
  Dense<long double> sizes(problem.n, problem.d);
  for (Index j = 0; j < problem.d; ++j) {
    for (Index i = 0; i < problem.n; ++i) {
      long double square = cols[j];
      if (graded) square = tallness > 1 ? std::min(cols[j], tallness * rows[i]) : rows[i];
      if (tallness < 1) square = rows[i];
      // Only `rank` components of a random change lie in the range, but all of a real one may.
      sizes(i, j) = std::sqrt(square / problem.rank);
    }
  }
  return sizes;
}

/// How far each entry of x moves, in units of u, when A and b change by random rounding errors
/// that keep the rank. To first order (Wedin, 1973), with r = b − Ax and x = Aᴴy,
///   δx = A⁺(δb − δA·x) + (AᴴA + λ)⁺·δAᴴr + (1 − VVᴴ)·δAᴴy.
template <class L>
Sizes sensitivity(const LongSvd<L>& svd, const Dense<long double>& sizes, const Column<L>& b) {
  constexpr int samples = 6;  // an estimate ten times too small then has a chance below 10⁻⁵
  const Column<L> x = svd.solve(b);
  const Column<L> r = svd.residual(b);
  const Column<L> y = svd.dual(b);
  // The entries of δA are independent, so those of each product with it are, with these variances.
  Sizes of_x = b.cwiseAbs2();
  Sizes of_r = Sizes::Zero(x.size());
  Sizes of_y = of_r;
  for (Index j = 0; j < x.size(); ++j) {
    for (Index i = 0; i < b.size(); ++i) {
      const long double variance = sizes(i, j) * sizes(i, j);
      of_x[i] += variance * std::norm(x[j]);
      of_r[j] += variance * std::norm(r[i]);
      of_y[j] += variance * std::norm(y[i]);
    }
  }
  std::mt19937_64 engine(1);
  const auto draw = [&](const Sizes& variances) -> Column<L> {
    return normal(variances.size(), 1, engine())
        .template cast<long double>()
        .cwiseProduct(variances.cwiseSqrt())
        .template cast<L>();
  };
  Sizes squares = x.cwiseAbs2();
  for (int sample = 0; sample < samples; ++sample) {
    squares += svd.solve(draw(of_x)).cwiseAbs2() / samples;
    squares += svd.solve_normal(draw(of_r)).cwiseAbs2() / samples;
    squares += svd.null_part(draw(of_y)).cwiseAbs2() / samples;
  }
  return squares.cwiseSqrt();
}

/// An x that does not claim the least norm is judged without its part in the null space.
template <class T>
long double error_over_tolerance(const RandomProblem<T>& problem, const LongSvd<Long<T>>& svd,
                                 const Solution<Dense<T>>& fit) {
  using L = Long<T>;
  const Options& options = problem.options;
  const Dense<long double> sizes = backward_error_sizes(problem, fit.method);
  // At full column rank x must also be right in the units that give the columns equal norms.
  Sizes units = Sizes::Ones(problem.d);
  if (problem.rank == problem.d) {
    for (Index j = 0; j < problem.d; ++j)
      units[j] = std::sqrt(problem.A.col(j).template cast<L>().squaredNorm() + options.ridge);
  }
  // The rank tolerance is the change to a column that the solver is allowed to neglect. The last
  // term is for platforms whose long double is no wider than double.
  long double allowed =
      8 * (4 + std::sqrt(static_cast<long double>(problem.d))) * (unit<T> + unit<long double>);
  // The rounding errors of a sum of equal terms do not cancel, so they grow √n times faster.
  if (problem.spectrum == RandomProblem<T>::Spectrum::indicators) {
    allowed *= 1 + std::sqrt(static_cast<long double>(problem.n)) / 8;
  }
  long double worst = 0;
  for (Index c = 0; c < problem.B.cols(); ++c) {
    const Column<L> b = problem.B.col(c).template cast<L>();
    Column<L> difference = fit.x.col(c).template cast<L>() - svd.solve(b);
    if (!fit.least_norm) difference -= svd.null_part(difference);
    const Sizes error = difference.cwiseAbs();
    const Sizes tolerance = allowed * sensitivity(svd, sizes, b);
    worst = std::max({worst, error.norm() / tolerance.norm(),
                      error.cwiseProduct(units).norm() / tolerance.cwiseProduct(units).norm()});
  }
  return worst;
}

enum class SparseRoute : std::uint8_t { chosen, cholesky, qr };

/// So small a problem would seldom reach a complete factor by itself.
template <class T>
Solution<Dense<T>> solve_sparse(const RandomProblem<T>& problem, SparseRoute route) {
  const Eigen::SparseMatrix<T> A = problem.A.sparseView(0, 0);
  const Options options{.ridge = problem.options.ridge, .method = Method::iterative};
  if (route == SparseRoute::chosen) return lstsq(A, problem.B, options);
  const auto input = detail::input_for("test", A, options);
  const detail::Strategy<T> strategy{
      .need = detail::Need::inverse,
      .preconditioners = input.preconditioners,
      .most_inverse_error = route == SparseRoute::qr ? 0 : detail::refinable_error};
  return detail::pose_and_solve<T>("test", *input.A, detail::hold(problem.B).view, options,
                                   strategy)
      .solution;
}

/// The iteration may give up, or not know the least norm. What it does claim must hold.
template <class T>
void check_iterative(const RandomProblem<T>& problem, const LongSvd<Long<T>>& svd,
                     SparseRoute route) {
  const auto fit = solve_sparse(problem, route);
  INFO("route " << static_cast<int>(route));
  INFO(static_cast<const Summary&>(fit));
  const bool easy = problem.condition < 100 && problem.rows == RandomProblem<T>::Rows::alike &&
                    !problem.deficient();
  if (easy) CHECK((fit.ok() && fit.least_norm));
  if (fit.rank != Summary::unknown_rank && problem.options.ridge == 0)
    CHECK(fit.rank == problem.rank);
  // Its backward error is as small as QR's, but may point where it hurts most and not at random.
  double allowed = std::sqrt(static_cast<double>(std::max(problem.n, problem.d)));
  // Nor does it keep the rank, so a null vector that a small ridge holds may lose half the digits.
  if (problem.options.ridge > 0 && (problem.deficient() || problem.condition > 1 / unit<T>)) {
    allowed *= std::clamp(static_cast<double>(problem.A.squaredNorm()) / problem.options.ridge, 1.0,
                          1 / std::sqrt(unit<T>));
  }
  if (!fit.ok()) return;
  CHECK(error_over_tolerance(problem, svd, fit) <= allowed);
  // A ridge leaves only one minimiser.
  if (problem.options.ridge > 0) CHECK(fit.least_norm);
}

template <class T>
void check_problem(std::uint64_t seed) {
  const RandomProblem<T> problem(seed);
  INFO("problem " << seed << ": " << problem.description());
  const LongSvd<Long<T>> svd(problem.factors, problem.options.ridge);
  // The forced routes are in the tall form, and do not cap heavy rows.
  const bool can_force = problem.n >= problem.d && problem.rows == RandomProblem<T>::Rows::alike;
  if (seed % 3 == 0 || can_force) check_iterative(problem, svd, static_cast<SparseRoute>(seed % 3));
  const Options& options = problem.options;
  const auto fit = solve_through(problem.entry, problem.layout, problem.A, problem.B, options);
  INFO(static_cast<const Summary&>(fit));
  if (options.method == Method::gram && !problem.gram_applies() &&
      fit.status == Status::ill_conditioned) {
    return;
  }
  CHECK(fit.status == Status::success);
  if (!fit.ok()) return;
  if (options.ridge == 0) CHECK(fit.rank == problem.rank);
  CHECK(fit.least_norm);

  CHECK(fit.x.allFinite());
  CHECK(error_over_tolerance(problem, svd, fit) <= 1);
}

void check_seed(std::uint64_t seed) {
  constexpr void (*of_type[])(std::uint64_t) = {check_problem<double>, check_problem<float>,
                                                check_problem<std::complex<double>>,
                                                check_problem<std::complex<float>>};
  of_type[seed % 4](seed);
}

TEST_CASE("a random problem's x is as accurate as its condition allows", "[differential]") {
  const std::uint64_t first = from_environment("SKETCHLS_FIRST_PROBLEM", 0);
  const std::uint64_t count = from_environment("SKETCHLS_PROBLEMS", 200);
  for (std::uint64_t seed = first; seed < first + count; ++seed) check_seed(seed);
}

TEST_CASE("the random problems that once went wrong are solved", "[differential]") {
  for (const std::uint64_t seed :
       {126,   4287,  4740,  6602,  8388,  16050, 16308, 65340, 17040, 18468, 21170,
        25240, 31074, 43145, 53128, 78932, 79380, 84592, 90036, 90516, 94356})
    check_seed(seed);
}

}  // namespace differential_test
