// What the iteration needs of a matrix M that is close to AᴴA + λI.
#pragma once

#include <sketchls/core/concepts.hpp>
#include <sketchls/core/options.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
struct Preconditioned {
  /// M⁻¹·G.
  Matrix<T> steps;
  /// √(gᴴM⁻¹g) for each column g. If g is the gradient at x, this is about ‖A(x − x*)‖.
  Vector<double> norms;
};

template <Number T>
class Preconditioner {
 public:
  Preconditioner() = default;
  Preconditioner(const Preconditioner&) = default;
  Preconditioner(Preconditioner&&) noexcept = default;
  Preconditioner& operator=(const Preconditioner&) = default;
  Preconditioner& operator=(Preconditioner&&) noexcept = default;
  virtual ~Preconditioner() = default;

  [[nodiscard]] virtual Preconditioned<T> solve(const Matrix<T>& G) const = 0;
  [[nodiscard]] virtual Preconditioning kind() const = 0;

  /// Whether it is a CompleteFactor of this very matrix.
  [[nodiscard]] virtual bool is_complete() const { return false; }
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
