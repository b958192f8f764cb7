// A preconditioner for some of the columns of A, from one for all of them.
#pragma once

#include <sketchls/factor/preconditioner.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The principal submatrix of M⁻¹ for the columns whose norm is not 0. It keeps references.
template <Number T>
class RestrictedPreconditioner final : public Preconditioner<T> {
 public:
  RestrictedPreconditioner(const Preconditioner<T>& M, const Vector<double>& norms)
      : M_(&M), norms_(&norms) {}

  [[nodiscard]] Preconditioned<T> solve(const Matrix<T>& G) const override {
    Preconditioned<T> result = M_->solve(restricted(G));
    result.steps = restricted(std::move(result.steps));
    return result;
  }

  [[nodiscard]] Preconditioning kind() const override { return M_->kind(); }

 private:
  [[nodiscard]] Matrix<T> restricted(Matrix<T> V) const {
    for (Index c = 0; c < V.cols(); ++c) {
      for (Index j = 0; j < V.rows(); ++j) V(j, c) = (*norms_)[j] == 0 ? T(0) : V(j, c);
    }
    return V;
  }

  const Preconditioner<T>* M_;
  const Vector<double>* norms_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
