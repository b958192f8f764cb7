// Dense problems of any shape, conditioning and rank, and the accuracy of an answer to one.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <complex>
#include <cstdint>
#include <random>
#include <string>

#include "support/harness.hpp"
#include "support/inputs.hpp"

namespace bench {

enum class Kind : std::uint8_t { well, ill, deficient, complex };

inline std::string name_of(Kind kind) {
  constexpr const char* names[] = {"well", "ill", "deficient", "complex"};
  return names[int(kind)];
}

struct Task {
  Index rows;
  Index cols;
  Kind kind = Kind::well;
  Index sides = 1;
  double epsilon = 0;

  [[nodiscard]] std::string name() const {
    return std::to_string(rows) + "x" + std::to_string(cols) + " " + name_of(kind) +
           (sides > 1 ? ", " + std::to_string(sides) + " sides" : "") +
           (epsilon > 0 ? text(", epsilon %g", epsilon) : "");
  }

  /// The same task with its dimensions divided by the given factors.
  [[nodiscard]] Task shrunk(Index row_factor, Index col_factor) const {
    constexpr Index least = 6;  // room for the columns of the rank-deficient design
    return {std::max(rows / row_factor, least), std::max(cols / col_factor, least), kind, sides,
            epsilon};
  }
};

/// An intercept and two full sets of indicators in half of the columns, and random ones after them.
inline Eigen::MatrixXd indicator_design(Index n, Index d) {
  Eigen::MatrixXd A = random_matrix(n, d, 1);
  const Index first_levels = (d / 2 - 1) / 2;
  const Index second_levels = d / 2 - 1 - first_levels;
  A.leftCols(d / 2).setZero();
  A.col(0).setOnes();
  std::mt19937_64 engine(6);
  for (Index i = 0; i < n; ++i) {
    A(i, 1 + Index(engine() % first_levels)) = 1;
    A(i, 1 + first_levels + Index(engine() % second_levels)) = 1;
  }
  return A;
}

struct Accuracy {
  /// ‖Aᴴr‖ ÷ ‖A‖_F(‖A‖_F‖x‖ + ‖b‖), which a backward stable solver keeps near the rounding unit.
  double gradient = 0;
  /// ‖r‖ ÷ ‖b‖.
  double residual = 0;
  /// ‖x‖, which tells the answers to a wide or rank-deficient problem apart.
  double norm = 0;

  [[nodiscard]] std::string note() const {
    return text("gradient %.0e", gradient) + text(", residual %.7e", residual) +
           text(", norm %.5e", norm);
  }
};

template <class T>
struct DenseProblem {
  using Matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor>;

  /// A wide A is the transpose of a tall one. Where there can be a residual, it is as large as Ax.
  explicit DenseProblem(const Task& task) {
    const Index longer = std::max(task.rows, task.cols);
    const Index shorter = std::min(task.rows, task.cols);
    if (task.kind == Kind::deficient) {
      A = indicator_design(longer, shorter).cast<T>();
    } else {
      A = make_problem(longer, shorter, task.kind == Kind::ill ? 1e10 : 1).A.cast<T>();
    }
    if constexpr (Eigen::NumTraits<T>::IsComplex) A.imag() = random_matrix(longer, shorter, 7);
    if (task.rows < task.cols) A.transposeInPlace();
    B = A * random_matrix(task.cols, task.sides, 3).cast<T>().eval();
    if (task.rows > task.cols || task.kind == Kind::deficient) {
      const Matrix noise = random_matrix(task.rows, task.sides, 2).cast<T>();
      B += noise * (B.norm() / noise.norm());
    }
  }

  [[nodiscard]] Accuracy accuracy(const Matrix& X) const {
    const Matrix R = B - A * X;
    const double norm = A.norm();
    return {(A.adjoint() * R).norm() / (norm * (norm * X.norm() + B.norm())), R.norm() / B.norm(),
            X.norm()};
  }

  Matrix A;
  Matrix B;
};

}  // namespace bench
