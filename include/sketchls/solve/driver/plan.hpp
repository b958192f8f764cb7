// Which families of factorizations to try, and in which order. A wrong choice costs time, never
// accuracy.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <sketchls/solve/driver/dense_candidates.hpp>
#include <sketchls/solve/driver/heavy_row_candidates.hpp>
#include <sketchls/solve/driver/sparse_candidates.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

inline bool may_iterate(const Shape& shape, const Options& options) {
  return options.method == Method::iterative ||
         (options.method == Method::automatic && shape.storage != Storage::dense);
}

/// What a dense factor costs, in steps of the iteration for each of that many solves. It is
/// `unlimited` if the options allow none.
template <Number T>
SKETCHLS_DETAIL_COLD double dense_cost_in_steps(const Problem<T>& problem, Index solves) {
  Shape shape = problem.shape;
  if (shape.rows < shape.cols) std::swap(shape.rows, shape.cols);
  if (problem.options.method == Method::iterative ||
      !factor_fits<T>(shape.cols, shape.cols, problem.B.cols(), problem.options))
    return unlimited;
  const CostModel<T> model(shape, problem.B.cols(), solves, problem.options.epsilon);
  return model.total({Method::gram}, 1) / model.iterative_step() / static_cast<double>(solves);
}

/// The products that AᴴA is the sum of. A must have sparse rows.
template <Number T>
double products_in_rows(const Operator<T>& A) {
  const auto rows = A.sparse_rows();
  double products = 0;
  for (Index i = 0; i < rows.view.rows(); ++i)
    products += abs_squared(static_cast<double>(rows.view.end(i) - rows.view.begin(i)));
  return products;
}

/// Whether a wide sparse A may be better factored as AᴴA, though that has d − n more null vectors.
/// Common columns, such as the frequent words of a text, fill AAᴴ in.
template <Number T>
SKETCHLS_DETAIL_COLD bool has_cheaper_tall_form(const Problem<T>& problem) {
  if (!problem.A.has_sparse_rows() || problem.shape.cols > 2 * problem.shape.rows) return false;
  constexpr double least_saving = 16;
  const auto adjoint = problem.A.adjoint();
  return adjoint->has_sparse_rows() &&
         products_in_rows(*adjoint) > least_saving * products_in_rows(problem.A);
}

/// The families in their order. A place that is not needed is null.
template <Number T>
using Plan = std::array<std::shared_ptr<Candidates<T>>, 4>;

/// The plan keeps references to its arguments. It does no work until a factorization is asked for.
template <Number T>
Plan<T> plan(const Problem<T>& problem, const Strategy<T>& strategy) {
  Plan<T> families;
  auto next = families.begin();
  if (strategy.kept && KeptCandidate<T>::can_serve(*strategy.kept))
    *next++ = std::make_shared<KeptCandidate<T>>(problem, strategy.kept);

  const bool dense_served_before =
      strategy.precedent != nullptr && strategy.precedent->dense() != nullptr;
  const bool can_serve_need =
      strategy.need != Need::inverse || problem.shape.storage == Storage::sparse;
  if (strategy.preconditioners && can_serve_need && !dense_served_before &&
      may_iterate(problem.shape, problem.options)) {
    double dense_steps = dense_cost_in_steps(problem, strategy.solves);
    // The easiest problems take about 40 steps with their set-up, and the attempt may be in vain.
    constexpr double least_steps = 80;
    // For many solves it is in vain only once, and it may find a sparse factor that serves them
    // all.
    const double sharing = std::min<double>(static_cast<double>(strategy.solves), 2);
    bool iterates = dense_steps >= least_steps / sharing;
    // A dense factor may spend many times its price on a null space, which a loose solve does not
    // need.
    constexpr double reluctance = 16;
    if (problem.forcing > 0 && iterates && dense_steps < unlimited) dense_steps *= reluctance;
    const auto iterate_in = [&](Form form) {
      *next++ = std::make_shared<SparseCandidates<T>>(problem, strategy, form, dense_steps);
    };
    // The wide form gives the least norm at any rank.
    const bool wide = problem.shape.rows < problem.shape.cols && !strategy.tall_only &&
                      problem.forcing == 0 && strategy.need != Need::inverse &&
                      problem.A.has_adjoint();

    if (iterates && !wide && problem.forcing == 0) {
      if (auto rows = HeavyRowCandidate<T>::rows_of(problem, strategy)) {
        iterates = can_bear_uncapped(*rows);
        // So many heavy rows are a stiff penalty, whose correction would be slow.
        const bool is_stiff = 2 * std::ssize(rows->rows) > problem.shape.cols;
        if (strategy.need != Need::inverse && (!is_stiff || !iterates))
          *next++ = std::make_shared<HeavyRowCandidate<T>>(problem, strategy, std::move(rows));
      }
    }
    // The wide form comes first even so, for as many steps as an easy problem or a cheap factor
    // takes.
    constexpr double cheap_steps = 2048;
    const bool turns_tall = wide && dense_steps > cheap_steps && has_cheaper_tall_form(problem);
    if (turns_tall) {
      *next++ = std::make_shared<SparseCandidates<T>>(problem, strategy, Form::wide, cheap_steps);
      iterate_in(Form::tall);
    } else if (iterates) {
      iterate_in(wide ? Form::wide : Form::tall);
    }
    // For the inverse, the dense family says what it would need if the sparse one fails.
    if (dense_steps == unlimited &&
        (strategy.need != Need::inverse || problem.options.method == Method::iterative)) {
      // The other form is the last resort. If the equations of a wide system conflict, the tall one
      // still finds a minimiser.
      if (wide) iterate_in(turns_tall ? Form::wide : Form::tall);
      return families;
    }
  }
  *next++ = std::make_shared<DenseCandidates<T>>(problem, strategy);
  return families;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
