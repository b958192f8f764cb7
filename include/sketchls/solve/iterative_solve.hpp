// Least squares with a preconditioner of the user's own.
#pragma once

#include <cmath>
#include <concepts>
#include <memory>
#include <sketchls/operator/matrix_free.hpp>
#include <sketchls/solve/driver/driver.hpp>
#include <sketchls/solve/driver/input.hpp>
#include <string_view>

namespace sketchls::inline SKETCHLS_ABI {

/// M.solve(v) ≈ (AᴴA + λI)⁻¹v, as a fixed, Hermitian and positive definite map of vectors of T.
template <class M, class T>
concept PreconditionerFor =
    Number<T> && requires(const M& preconditioner, const detail::Vector<T>& v) {
      { preconditioner.solve(v) } -> std::convertible_to<detail::Vector<T>>;
    };

namespace detail {

inline constexpr std::string_view iterative_caller = "iterative_solve";

template <Number T, PreconditionerFor<T> Given>
class UserPreconditioner final : public Preconditioner<T> {
 public:
  /// Keeps a reference to it.
  explicit UserPreconditioner(const Given& given) : given_(&given) {}

  [[nodiscard]] Preconditioned<T> solve(const Matrix<T>& G) const override {
    const Index d = G.rows();
    Preconditioned<T> result{zeros<Matrix<T>>(d, G.cols()), Vector<double>::Zero(G.cols())};
    for (Index c = 0; c < G.cols(); ++c) {
      // A unit vector keeps the user's arithmetic within range.
      const RealOf<T> length = norm(&G(0, c), d);
      if (length == 0 || !is_finite(length)) continue;
      const Vector<T> v = G.col(c) / length;
      const Vector<T> step = given_->solve(v);
      if (step.size() != d)
        fail(iterative_caller, "M.solve returned ", step.size(), " entries, not ", d);
      const auto square = static_cast<double>(std::real(dot(v.data(), step.data(), d)));
      if (!is_finite(square) || square <= 0) {
        fail(iterative_caller, "M is not positive definite: for some v, v", adjoint_sign, dot_sign,
             "M.solve(v) = ", square);
      }
      result.steps.col(c) = length * step;
      result.norms[c] = static_cast<double>(length) * std::sqrt(square);
    }
    return result;
  }

  [[nodiscard]] Preconditioning kind() const override { return Preconditioning::user; }

 private:
  const Given* given_;
};

}  // namespace detail

/// lstsq with Method::iterative and the preconditioner M, which is called on this thread only.
/// Eigen's sparse solvers of AᴴA fit as they are. A poor M costs steps, and never accuracy.
/// Throws std::invalid_argument as lstsq does, and if M proves not to be positive definite.
template <OperatorLike MatA, MatrixLike Rhs, PreconditionerFor<typename MatA::Scalar> M>
  requires HasScalar<Rhs, typename MatA::Scalar>
[[nodiscard]] SolutionFor<Rhs> iterative_solve(const MatA& A, const Rhs& b, const M& preconditioner,
                                               const Options& options = {}) {
  using namespace detail;
  using T = typename MatA::Scalar;
  require_matching_rows(iterative_caller, A.rows(), b.rows());
  if constexpr (requires { preconditioner.cols(); }) {
    if (static_cast<Index>(preconditioner.cols()) != static_cast<Index>(A.cols()))
      fail(iterative_caller, "A has ", A.cols(), " columns but M has ", preconditioner.cols());
  }
  const ThreadLimit limit(options.threads);
  require_valid(iterative_caller, options);
  Options iterative = options;
  iterative.method = Method::iterative;
  const auto source = [&](const PreconditionerRequest<T>&) {
    return std::make_unique<PreconditionerSequence<T>>(
        std::make_shared<UserPreconditioner<T, M>>(preconditioner));
  };
  return shaped_like<Rhs>(
      pose_and_solve<T>(iterative_caller, *input_for(iterative_caller, A, options).A, hold(b).view,
                        iterative, {.preconditioners = source, .tall_only = true})
          .solution);
}

}  // namespace sketchls::inline SKETCHLS_ABI
