// The pieces of work that the sparse race times, and what each may prepare before the clock starts.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <sketchls/solve/least_squares.hpp>
#include <sketchls/solve/lstsq.hpp>
#include <stdexcept>
#include <string>
#include <vector>

#include "support/sparse/peers.hpp"
#include "support/sparse/problem_files.hpp"

namespace bench {

enum class Job : std::uint8_t {
  lstsq,
  lstsq_without_rank,
  cholmod,
  suitesparse_qr,
  lscg,
  refactorize,
  cholmod_refactorize,
  covariance,
  cholmod_covariance,
  variances,
  factorize,
};

inline std::string name_of(Job job) {
  constexpr const char* names[] = {"lstsq",
                                   "lstsq, no rank",
                                   "CHOLMOD",
                                   "SuiteSparseQR",
                                   "LSCG",
                                   "refactorize, solve",
                                   "CHOLMOD, analysis kept",
                                   "covariance",
                                   "CHOLMOD's solves",
                                   "variances",
                                   "one factorisation"};
  return names[static_cast<std::size_t>(job)];
}

struct Answer {
  /// Empty if the job solves for no b.
  Eigen::VectorXd x = {};
  /// Of a peer, only the rank is set.
  sketchls::Summary summary = {.rank = sketchls::Summary::unknown_rank};
};

/// Thirty unknowns, evenly spread.
inline std::vector<Index> covariance_columns(Index d) {
  std::vector<Index> columns(std::min<Index>(d, 30));
  for (Index k = 0; k < std::ssize(columns); ++k) columns[k] = k * d / std::ssize(columns);
  return columns;
}

inline void require_success(const sketchls::Summary& summary) {
  if (!summary.ok()) throw std::runtime_error(std::string(to_string(summary.status)));
}

inline Answer answer_of(sketchls::Solution<Eigen::VectorXd> fit) {
  require_success(fit);
  return {std::move(fit.x), fit};
}

inline Answer answer_of_inverse(const Eigen::MatrixXd& entries) {
  if (!entries.allFinite()) throw std::runtime_error("an entry of the inverse is not finite");
  return {};
}

/// Does the untimed part of the job and returns the timed part, which is to be called once, since a
/// second call could use what the first has left. Both throw if the solver fails.
inline std::function<Answer()> prepare(Job job, const SparseProblem& problem,
                                       double least_residual) {
  const Sparse& A = problem.A;
  const Eigen::VectorXd& b = problem.b;
  const auto our_factor = [&A] {
    auto solver = std::make_shared<sketchls::LeastSquares<double>>(A);
    require_success(solver->summary());
    return solver;
  };
  const auto cholmod_factor = [&A] {
    auto equations = std::make_shared<NormalEquations>();
    equations->factorize(A);
    return equations;
  };
  const std::vector<Index> columns = covariance_columns(A.cols());
  switch (job) {
    case Job::lstsq:
      return [&] { return answer_of(sketchls::lstsq(A, b)); };
    case Job::lstsq_without_rank:
      return [&] { return answer_of(sketchls::lstsq(A, b, {.find_rank = false})); };
    case Job::cholmod:
      return [&] { return Answer{solve_normal_equations(A, b)}; };
    case Job::suitesparse_qr:
      return [&b, A_long = LongSparse(A)]() mutable {
        QrSolution solution = suitesparse_qr(A_long, b);
        return Answer{std::move(solution.x), {.rank = solution.rank}};
      };
    case Job::lscg:
      return [&, least_residual] {
        return Answer{lscg(A, b, least_residual, std::numeric_limits<Index>::max()).x};
      };
    case Job::refactorize:
      return [&, solver = our_factor()] { return answer_of(solver->refactorize(A).solve(b)); };
    case Job::cholmod_refactorize:
      return [&, equations = cholmod_factor()] {
        equations->factorize(A);
        return Answer{equations->solve(A, b)};
      };
    case Job::covariance:
      return [columns, solver = our_factor()] {
        return answer_of_inverse(solver->covariance(columns));
      };
    case Job::cholmod_covariance:
      return [columns, equations = cholmod_factor()] {
        return answer_of_inverse(equations->covariance(columns));
      };
    case Job::variances:
      return [solver = our_factor()] { return answer_of_inverse(solver->variances()); };
    case Job::factorize:
      return [our_factor] { return Answer{{}, our_factor()->summary()}; };
  }
  throw std::invalid_argument("there is no such job");
}

}  // namespace bench
