// The one factorization of a loop that solves with a slowly changing matrix. While it is good, it
// preconditions the newer matrices. After that it lends its route and its ordering to the next one.
#pragma once

#include <memory>
#include <sketchls/factor/sparse/sparse_sequence.hpp>
#include <sketchls/solve/driver/driver.hpp>
#include <sketchls/solve/refine/rough_solve.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
class KeptFactorization {
 public:
  /// The driver's solve, whose factorization is kept if it succeeds. A sparse A must have the
  /// pattern of the last one, unless forget() was called.
  FactoredSolution<T> factorize_and_solve(const Problem<T>& problem, Strategy<T> strategy) {
    // A factor serves about so many steps before it is too old.
    constexpr Index expected_solves = 2;
    if (problem.shape.storage != Storage::dense) strategy.solves = expected_solves;
    // A sample of the rows is no precedent for an exact factor, nor the other way round.
    const bool is_alike = kept_ && problem.options.epsilon == 0 && epsilon_ == 0;
    strategy.precedent = is_alike ? kept_.get() : nullptr;
    FactoredSolution<T> result = solve(problem, strategy);
    kept_ = result.solution.ok() ? result.factorization : nullptr;
    epsilon_ = problem.options.epsilon;
    return result;
  }

  void forget() { kept_.reset(); }

  /// Null unless there is one that stands for AᴴA + λI.
  [[nodiscard]] const Factorization<T>* get() const {
    return kept_ && can_precondition(*kept_) ? kept_.get() : nullptr;
  }

  /// How many steps of conjugate gradients with it take as long as a new factorization, for a
  /// matrix of that shape. It is 0 where a new one costs too little to bother.
  [[nodiscard]] double worth_in_steps(const Shape& shape) const {
    if (get() == nullptr) return 0;
    constexpr double fewest_steps = 6;
    if (kept_->dense() != nullptr) {
      const CostModel<T> model(shape, 1, 1, 0);
      const double steps = model.factoring(kept_->route) / model.pass(1);
      return steps < fewest_steps ? 0 : steps;
    }
    const Preconditioner<T>& M = *kept_->sparse()->preconditioner;
    if (!M.is_complete()) return 0;
    // Forming AᴴA and scattering it take the fewest steps; the arithmetic adds to them.
    const Supernodes& nodes = *static_cast<const CompleteFactor<T>&>(M).L.nodes;
    const double entries_read = shape.entries + 2 * static_cast<double>(nodes.entries());
    return fewest_steps + nodes.work / (work_per_sparse_entry * entries_read);
  }

  static bool can_precondition(const Factorization<T>& made) {
    return made.ok() && made.form == Form::tall && made.capped() == nullptr &&
           (made.dense() == nullptr || !made.dense()->unrefinable);
  }

 private:
  std::shared_ptr<const Factorization<T>> kept_;
  /// What it was made for. Above 0 it may be of a sample of the rows.
  double epsilon_ = 0;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
