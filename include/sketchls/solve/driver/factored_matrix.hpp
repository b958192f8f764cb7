// A matrix with its factorization, as LeastSquares keeps them between calls.
#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <sketchls/solve/driver/driver.hpp>
#include <sketchls/solve/driver/input.hpp>
#include <stdexcept>
#include <string_view>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Threads may use it at the same time.
template <Number T>
struct FactoredMatrix {
  /// The user's matrix, if it was a temporary.
  std::shared_ptr<const void> owner;
  Input<T> input;
  Options options;
  /// As they were when A was factored. The user may since have changed it in place.
  Shape shape;
  std::uint64_t pattern_hash = 0;
  Summary summary;
  /// Null if factoring A failed.
  std::shared_ptr<const Factorization<T>> factorization;

  /// Made when it is first asked for, if `factorization` cannot give the inverse.
  mutable std::shared_ptr<const Factorization<T>> exact;
  mutable std::mutex exact_mutex;
};

/// Throws unless `next` has the shape of `earlier`, and its pattern if it is sparse.
template <Number T>
void require_same_pattern(std::string_view caller, const FactoredMatrix<T>& earlier,
                          const FactoredMatrix<T>& next) {
  const Shape& before = earlier.shape;
  const Shape& now = next.shape;
  if (now.rows != before.rows || now.cols != before.cols) {
    fail(caller, "A is ", now.rows, times_sign, now.cols, " but the factored matrix is ",
         before.rows, times_sign, before.cols, "; use compute for a new shape");
  }
  constexpr const char* names[] = {"dense", "sparse", "matrix-free"};
  if (now.storage != before.storage) {
    fail(caller, "A is ", names[static_cast<int>(now.storage)], " but the factored matrix is ",
         names[static_cast<int>(before.storage)], "; use compute for a new pattern");
  }
  if (next.pattern_hash != earlier.pattern_hash) {
    fail(caller,
         "A does not store its entries where the factored matrix did; use compute for a new "
         "pattern");
  }
}

/// Factors `input`. If there is an `earlier` matrix, this one must have its pattern, and starts on
/// its route unless the options that chose that route have changed.
template <Number T>
std::shared_ptr<const FactoredMatrix<T>> factor_matrix(std::string_view caller,
                                                       std::shared_ptr<const void> owner,
                                                       Input<T> input, const Options& options,
                                                       const FactoredMatrix<T>* earlier) {
  auto made = std::make_shared<FactoredMatrix<T>>();
  made->owner = std::move(owner);
  made->input = std::move(input);
  made->options = options;
  const Operator<T>& A = *made->input.A;
  made->shape = A.shape();
  made->pattern_hash = A.pattern_hash();

  // Whoever keeps a factorization means to use it several times, which favours an exact one.
  constexpr Index expected_solves = 8;
  Strategy<T> strategy{.preconditioners = made->input.preconditioners, .solves = expected_solves};
  if (earlier != nullptr) {
    require_same_pattern(caller, *earlier, *made);
    const Options& before = earlier->options;
    if (before.method == options.method && before.epsilon == options.epsilon &&
        before.max_memory == options.max_memory)
      strategy.precedent = earlier->factorization.get();
  }
  FactoredSolution<T> result =
      pose_and_solve<T>(caller, A, ZeroBlocks<T>(made->shape.rows, 0), options, strategy);
  made->summary = result.solution;
  if (result.solution.ok()) made->factorization = std::move(result.factorization);
  return made;
}
SKETCHLS_DETAIL_ENTRY_POINT(factor_matrix);

template <Number T>
Solution<Matrix<T>> solve_factored(std::string_view caller, const FactoredMatrix<T>& matrix,
                                   const Blocks<T>& B, const Blocks<T>* guess) {
  require_matching_rows(caller, matrix.shape.rows, B.rows());
  Strategy<T> strategy{.preconditioners = matrix.input.preconditioners,
                       .kept = matrix.factorization};
  // A factorization that cannot serve another b still shows which route to take.
  if (strategy.kept && !KeptCandidate<T>::can_serve(*strategy.kept))
    strategy.precedent = strategy.kept.get();
  return pose_and_solve<T>(caller, *matrix.input.A, B, matrix.options, strategy, guess).solution;
}
SKETCHLS_DETAIL_ENTRY_POINT(solve_factored);

template <Number T>
bool gives_inverse(const Factorization<T>* factorization, double most_error) {
  if (factorization == nullptr || factorization->form != Form::tall ||
      !factorization->knows_row_space)
    return false;
  const SparseFactorization<T>* sparse = factorization->sparse();
  return sparse != nullptr ? sparse->inverse_error() <= most_error : factorization->is_exact();
}

/// A factorization that gives the entries of (AᴴA + λI)⁺, for an A with rows and columns. A sparse
/// one has at most that error. Throws as a solve does, and std::runtime_error if the solve fails.
template <Number T>
std::shared_ptr<const Factorization<T>> exact_factorization(std::string_view caller,
                                                            const FactoredMatrix<T>& matrix,
                                                            double most_error) {
  if (gives_inverse(matrix.factorization.get(), most_error)) return matrix.factorization;
  const std::scoped_lock lock(matrix.exact_mutex);
  if (gives_inverse(matrix.exact.get(), most_error)) return matrix.exact;
  Options options = matrix.options;
  options.method = Method::automatic;
  options.epsilon = 0;
  options.find_rank = true;
  Monitor monitor(options);
  const ZeroBlocks<T> none(matrix.shape.rows, 0);
  Problem<T> problem(caller, *matrix.input.A, none, options, monitor);
  problem.request.least_norm = LeastNorm::required;
  Strategy<T> strategy{.need = Need::inverse, .most_inverse_error = most_error};
  if (matrix.factorization == nullptr || matrix.factorization->dense() == nullptr) {
    strategy.preconditioners = matrix.input.preconditioners;
    strategy.precedent = matrix.factorization.get();
  }
  FactoredSolution<T> result = solve(problem, strategy);
  if (!result.solution.ok())
    fail<std::runtime_error>(caller, "A could not be factored: ", result.solution.status);
  if (!result.factorization->knows_row_space)
    fail<std::runtime_error>(
        caller, "the norms of dependent columns differ too much to find their null space");
  return matrix.exact = std::move(result.factorization);
}
SKETCHLS_DETAIL_ENTRY_POINT(exact_factorization);

}  // namespace sketchls::inline SKETCHLS_ABI::detail
