// A family of factorizations that the driver may try, and the step from any of them to a solution.
#pragma once

#include <memory>
#include <sketchls/solve/refine/dense_refinement.hpp>
#include <sketchls/solve/refine/sparse_refinement.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Improves x with the factorization until it passes its check on A, or else says why not.
template <Number T>
Solution<Matrix<T>> refine_and_report(const Problem<T>& problem,
                                      const Factorization<T>& factorization) {
  if (!factorization.ok())
    return reported(problem, factorization, no_solution(problem, factorization.status));
  problem.monitor.start_refining(factorization.route.method);
  const DenseFactorization<T>* dense = factorization.dense();
  return reported(problem, factorization,
                  dense != nullptr ? refine_dense(problem, *dense)
                                   : refine_sparse(problem, *factorization.sparse()));
}

/// Factorizations of one kind, from the cheapest up. Each may use what those before it have learnt.
/// A family keeps a reference to the problem.
template <Number T>
class Candidates {
 public:
  explicit Candidates(const Problem<T>& posed) : problem(posed) {}
  Candidates(const Candidates&) = delete;
  Candidates& operator=(const Candidates&) = delete;
  virtual ~Candidates() = default;

  /// Puts the next factorization in `result`, which holds the last one that was tried and its
  /// solution. The new one may be a failure. Returns false, with nothing changed, if there is none.
  virtual bool factorize_next(FactoredSolution<T>& result) = 0;

  /// Solves with the factorization that factorize_next gave.
  virtual Solution<Matrix<T>> refine_with(const Factorization<T>& factorization) {
    return refine_and_report(problem, factorization);
  }

  /// Whether that solution ends the search.
  [[nodiscard]] virtual bool accepts(const Solution<Matrix<T>>& fit) = 0;

  /// Whether a solution that is not accepted should be the result if this family finds no better.
  [[nodiscard]] virtual bool is_worth_keeping(const Solution<Matrix<T>>& /*fit*/) const {
    return false;
  }

 protected:
  const Problem<T>& problem;
};

/// The factorization of an earlier solve with the same A.
template <Number T>
class KeptCandidate final : public Candidates<T> {
 public:
  KeptCandidate(const Problem<T>& posed, std::shared_ptr<const Factorization<T>> kept)
      : Candidates<T>(posed), kept_(std::move(kept)) {}

  /// Row-wise accuracy needs b to take part in the QR, and so does a solve that cannot be refined.
  static bool can_serve(const Factorization<T>& kept) {
    const DenseFactorization<T>* dense = kept.dense();
    return kept.ok() && kept.capped() == nullptr &&
           (dense == nullptr || !(dense->factor.is_row_wise() || dense->unrefinable));
  }

  bool factorize_next(FactoredSolution<T>& result) override {
    if (!kept_) return false;
    result.factorization = std::exchange(kept_, nullptr);
    return true;
  }

  // This b may need a better factorization than the earlier ones did. More steps with a dense
  // factor would be no better spent on a new one.
  [[nodiscard]] bool accepts(const Solution<Matrix<T>>& fit) override {
    return fit.ok() || (fit.status == Status::iteration_limit && fit.method != Method::iterative);
  }

 private:
  std::shared_ptr<const Factorization<T>> kept_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
