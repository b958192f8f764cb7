// How often a sketch of the size that the rules give misses its promise, on the hardest inputs
// known.
#pragma once

#include <Eigen/Cholesky>
#include <Eigen/QR>
#include <algorithm>
#include <sketchls/sketch/sizes.hpp>

#include "sketch/trials.hpp"
#include "support/matrices.hpp"

namespace trials {

using sketchls::Accuracy;
using sketchls::Seed;
using sketchls::detail::Purpose;
using support::Dense;

// The rows that are not zero; a CountSketch has few.
inline Dense<double> occupied_rows(const Dense<double>& M) {
  const Eigen::VectorXd sizes = M.cwiseAbs().rowwise().sum();
  std::vector<Index> rows;
  for (Index i = 0; i < M.rows(); ++i) {
    if (sizes(i) != 0 || i < M.cols()) rows.push_back(i);
  }
  return M(rows, Eigen::seqN(0, M.cols()));
}

// Given S·[U r]. The best x is 0 and the residual of any other is √(1 + ‖x‖²). A sketch that loses
// rank counts as a failure, since some b then makes the error as large as one likes.
inline bool misses_regression(const Dense<double>& sketched, double epsilon) {
  const Index d = sketched.cols() - 1;
  const Eigen::ColPivHouseholderQR<Dense<double>> qr(sketched.leftCols(d));
  if (qr.rank() < d) return true;
  return std::sqrt(1 + qr.solve(sketched.col(d)).squaredNorm()) > 1 + epsilon;
}

template <class T>
bool misses_embedding(const Dense<T>& SU, double epsilon) {
  const Dense<T> gram = SU.adjoint() * SU;
  const Dense<T> identity = Dense<T>::Identity(SU.cols(), SU.cols());
  const auto positive = [](const Dense<T>& M) { return M.llt().info() == Eigen::Success; };
  return !positive(gram - std::pow(1 - epsilon, 2) * identity) ||
         !positive(std::pow(1 + epsilon, 2) * identity - gram);
}

// The failures of the sketch that the rule gives, with its rows divided by `shrink`.
template <class S>
int failures(Purpose purpose, const Problem& problem, Accuracy accuracy, int seeds,
             Index shrink = 1) {
  const Index d = problem.columns.cols() - 1;
  const bool regression = purpose == Purpose::regression;
  const S sized =
      regression ? S::for_regression(tall, d, accuracy) : S::for_embedding(tall, d, accuracy);
  const Index k = std::max<Index>(sized.rows() / shrink, 1);
  return count_failures(seeds, [&](unsigned seed) {
    const S sketch = [&] {
      if constexpr (requires { sized.nonzeros(); }) {
        return S(k, tall, Seed{seed}, sized.nonzeros());
      } else {
        return S(k, tall, Seed{seed});
      }
    }();
    const Dense<double> sketched = occupied_rows(sketch_top(sketch, problem.columns));
    return regression ? misses_regression(sketched, accuracy.epsilon)
                      : misses_embedding<double>(sketched.leftCols(d), accuracy.epsilon);
  });
}

inline std::vector<Problem> hard_problems(Purpose purpose, Index d, double epsilon) {
  std::vector<Problem> problems;
  for (const Index spread : {1, 2, 4, 8}) problems.push_back(flat_columns(d, spread, spread));
  // On this many rows, one collision is just enough to fail.
  if (purpose == Purpose::regression) {
    const auto rows = static_cast<Index>(1 / (epsilon * (2 + epsilon)));
    problems.push_back(flat_columns(d, 1, std::max<Index>(rows, 1)));
    problems.push_back(flat_columns(d, 1, std::max<Index>(d, 16)));
  } else {
    const auto rows = static_cast<Index>(1 / (epsilon * (2 - epsilon)));
    problems.push_back(flat_columns(d, rows, 1));
    problems.push_back(flat_columns(d, 2 * rows, 1));
  }
  return problems;
}

template <class S>
int worst_failures(Purpose purpose, Index d, Accuracy accuracy, int seeds, Index shrink = 1) {
  int worst = 0;
  for (const Problem& problem : hard_problems(purpose, d, accuracy.epsilon)) {
    worst = std::max(worst, failures<S>(purpose, problem, accuracy, seeds, shrink));
  }
  return worst;
}

}  // namespace trials
