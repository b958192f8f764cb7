// Preconditioners for one matrix, from the cheapest up. No one of them suits every problem, so the
// solver asks for the next when the iteration is slow, and for the null space when it finds one.
#pragma once

#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <sketchls/factor/sparse/columns.hpp>
#include <sketchls/factor/sparse/diagonal.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A number of steps that is never reached.
inline constexpr double unlimited = (std::numeric_limits<double>::max)();

/// The dense route pays about this many times its full-rank cost where it finds a null space.
inline constexpr double deficient_dense_ratio = 3;

/// What preconditioners are wanted for. The problem and the columns must outlive the sequence.
template <Number T>
struct PreconditionerRequest {
  /// On the tall matrix.
  const Problem<T>* problem;
  const Columns<T>* columns;
  /// The number of solves that they are expected to serve.
  Index solves = 1;
  /// Whether only a complete factor will do.
  bool needs_complete = false;
  /// The one that served a matrix of the same pattern, if any.
  const Preconditioner<T>* precedent = nullptr;
  /// What a dense factor of full rank would cost instead, in steps with the diagonal.
  double dense_steps = unlimited;
};

/// A preconditioner, and all the null vectors if making it has shown them on A.
template <Number T>
struct Revelation {
  std::shared_ptr<const Preconditioner<T>> preconditioner;
  std::optional<NullSpace<T>> null_space;
};

/// This base class is a sequence of just one preconditioner. Costs are counted in steps of the
/// iteration with the diagonal.
template <Number T>
class PreconditionerSequence {
 public:
  explicit PreconditionerSequence(std::shared_ptr<const Preconditioner<T>> made)
      : first(std::move(made)) {}
  PreconditionerSequence(const PreconditionerSequence&) = delete;
  PreconditionerSequence& operator=(const PreconditionerSequence&) = delete;
  virtual ~PreconditionerSequence() = default;

  const std::shared_ptr<const Preconditioner<T>> first;
  /// Null vectors that the structure suggests, with no entry in common. They have not been tried.
  SparseVectors<Double<T>> proposed;

  /// What a step costs with the latest preconditioner.
  [[nodiscard]] virtual double cost_of_step() const { return 1; }

  /// About what the next preconditioner costs to make and use. It is 0 if it should come at once.
  [[nodiscard]] virtual double cost_of_next() const { return unlimited; }

  /// A better preconditioner, when going on would cost `steps`, which is above cost_of_next(). It
  /// declines if that turns out to be dearer, and then raises cost_of_next().
  virtual std::optional<Revelation<T>> advance(double /*steps*/, Watch* /*watch*/) {
    return std::nullopt;
  }

  /// Sets `proposed` from the structure, if that costs at most `steps`.
  virtual void propose(double /*steps*/) {}

  /// The null space of those columns of a problem with no ridge, if it costs at most about `steps`.
  /// Its preconditioner is for that problem and those columns.
  virtual std::optional<Revelation<T>> reveal(const Problem<T>& /*problem*/,
                                              const Columns<T>& /*columns*/, double /*steps*/,
                                              Watch* /*watch*/) {
    return std::nullopt;
  }
};

/// A cost in steps with the latest preconditioner of the sequence.
template <Number T>
double in_steps_of(const PreconditionerSequence<T>& sequence, double cost) {
  return cost < unlimited ? cost / sequence.cost_of_step() : unlimited;
}

template <Number T>
using PreconditionerSource =
    std::function<std::unique_ptr<PreconditionerSequence<T>>(const PreconditionerRequest<T>&)>;

/// The inverse norms of the columns of [A; √λ·I].
template <Number T>
Vector<double> inverse_ridged_norms(const PreconditionerRequest<T>& request) {
  return inverses(ridged_norms(request.columns->norms, request.problem->options.ridge));
}

/// The source for a matrix that is dense or matrix-free.
template <Number T>
std::unique_ptr<PreconditionerSequence<T>> diagonal_only(const PreconditionerRequest<T>& request) {
  return std::make_unique<PreconditionerSequence<T>>(
      std::make_shared<Diagonal<T>>(inverse_ridged_norms(request)));
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
