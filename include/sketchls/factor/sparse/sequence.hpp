// Preconditioners for one matrix, from the cheapest up. No one of them suits every problem, so the
// solver asks for the next when the iteration is slow.
#pragma once

#include <functional>
#include <limits>
#include <memory>
#include <sketchls/factor/sparse/diagonal.hpp>
#include <sketchls/linalg/rank/null_space.hpp>
#include <sketchls/operator/operator.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A number of steps that is never reached.
inline constexpr double unlimited = (std::numeric_limits<double>::max)();

/// What preconditioners are wanted for. The operator and the options must outlive the sequence.
template <Number T>
struct PreconditionerRequest {
  const Operator<T>* A;
  const Options* options;
  /// Of the columns of [A; √λ·I], or 0 for a column that is left out.
  Vector<double> inverse_norms;
  /// With unit columns, a direction below this counts as null.
  double least_singular_value;
};

/// This base class is a sequence of just one preconditioner.
template <Number T>
class PreconditionerSequence {
 public:
  explicit PreconditionerSequence(std::shared_ptr<const Preconditioner<T>> first)
      : current(std::move(first)) {}
  PreconditionerSequence(const PreconditionerSequence&) = delete;
  PreconditionerSequence& operator=(const PreconditionerSequence&) = delete;
  virtual ~PreconditionerSequence() = default;

  std::shared_ptr<const Preconditioner<T>> current;
  /// Null vectors that advance() came across. They have not been tried on A.
  NullSpace<T> proposed;

  /// About what the next preconditioner costs to make and use, in steps with the current one.
  [[nodiscard]] virtual double cost_of_next() const { return unlimited; }

  /// Called when going on would take `steps` more, which is above cost_of_next(). Returns whether
  /// it has moved to a better preconditioner. It declines if that turns out to be dearer than those
  /// steps, and then raises cost_of_next().
  virtual bool advance(double /*steps*/, Watch* /*watch*/) { return false; }
};

template <Number T>
using PreconditionerSource =
    std::function<std::unique_ptr<PreconditionerSequence<T>>(const PreconditionerRequest<T>&)>;

/// The source for a matrix that is dense or matrix-free.
template <Number T>
std::unique_ptr<PreconditionerSequence<T>> diagonal_only(const PreconditionerRequest<T>& request) {
  return std::make_unique<PreconditionerSequence<T>>(
      std::make_shared<Diagonal<T>>(request.inverse_norms));
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
