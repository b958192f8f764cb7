// What the iteration needs of a matrix M that is close to AᴴA + λI.
#pragma once

#include <optional>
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

  /// A lower bound on the squared smallest singular value of A·M^(−1/2), if one is known. Only with
  /// it can a small gradient prove a small error.
  [[nodiscard]] virtual std::optional<double> least_eigenvalue() const { return std::nullopt; }
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
