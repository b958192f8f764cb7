// A problem as the routes and the iteration see it.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <sketchls/core/monitor.hpp>
#include <sketchls/core/options.hpp>
#include <sketchls/linalg/rank/triangular_factor.hpp>
#include <sketchls/operator/operator.hpp>
#include <string_view>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

inline void require_matching_rows(std::string_view caller, Index A_rows, Index b_rows) {
  if (A_rows != b_rows) fail(caller, "A has ", A_rows, " rows but b has ", b_rows);
}

/// For a dense factor of that size, with its work space.
template <Number T>
double factor_bytes(Index rows, Index cols, Index rhs_count) {
  constexpr double copies = 4;  // the factor, two threads' shares of it, and one to work in
  return copies * static_cast<double>(rows) * static_cast<double>(cols + rhs_count) * sizeof(T);
}

template <Number T>
bool factor_fits(Index rows, Index cols, Index rhs_count, const Options& options) {
  return factor_bytes<T>(rows, cols, rhs_count) <= static_cast<double>(options.max_memory);
}

/// Throws unless such a factor fits the memory that the options allow.
template <Number T>
void require_room(std::string_view caller, Index rows, Index cols, Index rhs_count,
                  const Options& options) {
  if (!factor_fits<T>(rows, cols, rhs_count, options)) {
    fail(caller, "the dense ", rows, times_sign, cols, " factor of A needs ",
         factor_bytes<T>(rows, cols, rhs_count) / 1e9,
         " GB with its work space, but max_memory allows ",
         static_cast<double>(options.max_memory) / 1e9, " GB");
  }
}

/// Throws unless the options are valid and allow the factor of an n×d matrix, or of its adjoint.
template <Number T>
void require_solvable(std::string_view caller, Index n, Index d, Index rhs_count,
                      const Options& options) {
  require_valid(caller, options);
  require_room<T>(caller, std::min<Index>(n, d), std::min<Index>(n, d), rhs_count, options);
}

/// min ‖A·X − B‖² + λ‖X‖², with each column of B scaled by a power of two to a moderate size.
template <Number T>
class Problem {
 public:
  /// Keeps references to its arguments. Throws if the options are not valid or B is not finite.
  Problem(std::string_view name, const Operator<T>& matrix, const Blocks<T>& rhs,
          const Options& given, Monitor& observer)
      : caller(name), A(matrix), shape(A.shape()), B(rhs), options(given), monitor(observer) {
    require_valid(caller, options);
    request = {rank_rule<T>(options, shape.rows, shape.cols), options.ridge};
    b_norms = A.norms_of(B);
    if (!all_finite(b_norms.data(), B.cols())) require_finite();
    for (Index c = 0; c < B.cols(); ++c) {
      // Within these bounds, no square of a residual overflows or underflows, even in float.
      if (!is_finite(b_norms[c]) || (b_norms[c] > 0x1p-6 && b_norms[c] < 0x1p20)) continue;
      constexpr auto most = static_cast<double>((std::numeric_limits<RealOf<T>>::max)());
      B.set_scale(c, unit_scale(static_cast<RealOf<T>>(std::min<double>(b_norms[c], most))));
      b_norms[c] *= b_scale(c);
    }
  }

  /// The problem of factoring `adjoint`, which is the tall Aᴴ of a wide problem.
  Problem(const Problem& wide_problem, const Operator<T>& adjoint)
      : Problem(wide_problem.restated(adjoint, RightHandSides<T>::none(wide_problem.shape.cols))) {
    wide = &wide_problem;
    // A basic solution would drop equations.
    request.least_norm = LeastNorm::required;
    request.rule.reference_norms = {};  // they belong to the columns of A
  }

  /// With another operator, and with this problem's right-hand sides, zeros after them, or both.
  [[nodiscard]] Problem restated(const Operator<T>& matrix, RightHandSides<T> rhs) const {
    return {*this, matrix, std::move(rhs)};
  }

  std::string_view caller;
  const Operator<T>& A;
  Shape shape;
  RightHandSides<T> B;
  /// Of the scaled columns.
  Vector<double> b_norms;
  const Options& options;
  Monitor& monitor;
  FactorRequest request;
  /// The user's problem, if this one only serves to factor its adjoint.
  const Problem* wide = nullptr;
  /// The user's guess at X, if there is one.
  const Blocks<T>* guess = nullptr;
  /// If it is positive, x is only a step of an outer loop, which checks its own result. With no
  /// dense factor, x is then good enough once the preconditioned gradient has fallen to this share
  /// of its first value, and neither the rank nor the least norm is sought.
  double forcing = 0;

  [[nodiscard]] bool is_adjoint_of_wide() const { return wide != nullptr; }
  /// The problem that the user posed.
  [[nodiscard]] const Problem& posed() const { return wide != nullptr ? *wide : *this; }
  [[nodiscard]] double b_scale(Index c) const { return static_cast<double>(B.scales()[c]); }

  /// ‖B‖_F, as the user gave it.
  [[nodiscard]] double rhs_norm() const {
    double total = 0;
    for (Index c = 0; c < B.cols(); ++c) total = joint_norm(total, b_norms[c] / b_scale(c));
    return total;
  }

  /// The guess in the scale of B, or zeros.
  [[nodiscard]] Matrix<T> start() const {
    auto X = zeros<Matrix<T>>(shape.cols, B.cols());
    Buffer<T> scratch;
    for (Index c = 0; c < B.cols() && guess != nullptr; ++c) {
      // From any other x, the solution for b = 0 would be reached only in the limit.
      if (b_norms[c] > 0)
        add_tile(tile_of(X).middle_cols(c, 1), guess->block({0, c, shape.cols, 1}, scratch),
                 B.scales()[c]);
    }
    return X;
  }

  void require_finite() const { posed().A.require_finite(caller, posed().B); }

  /// One pass for R = rhs − A·X.
  [[nodiscard]] Pass<T> pass(const RightHandSides<T>& rhs, const Matrix<T>& X,
                             std::optional<Tile<T>> residual = std::nullopt) const {
    monitor.count_pass();
    return A.pass(rhs, X, residual);
  }

  /// One pass that gives −AᴴA·V and the squared norms of A·V.
  [[nodiscard]] Pass<T> product_pass(const Matrix<T>& V) const {
    return pass(RightHandSides<T>::zero(B.rows(), V.cols()), V);
  }

  /// ‖A·v‖ for one vector, from one pass.
  [[nodiscard]] double length_of(const Matrix<T>& v) const {
    return std::sqrt(product_pass(v).squares[0]);
  }

 private:
  Problem(const Problem& other, const Operator<T>& matrix, RightHandSides<T> rhs)
      : caller(other.caller),
        A(matrix),
        shape(A.shape()),
        B(std::move(rhs)),
        b_norms(Vector<double>::Zero(B.cols())),
        options(other.options),
        monitor(other.monitor),
        request(other.request),
        guess(other.guess),
        forcing(other.forcing) {
    if (!B.is_zero()) std::copy_n(other.b_norms.data(), other.b_norms.size(), b_norms.data());
  }
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
