// Which route to try first, and which to hand over to when one fails. A wrong choice costs time,
// never accuracy.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <sketchls/core/solution.hpp>
#include <sketchls/linalg/rank/factor_from_gram.hpp>
#include <sketchls/operator/problem.hpp>
#include <sketchls/solve/driver/cost_model.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// What the caller will do with the factor.
struct FactorUse {
  Index solves = 1;
  /// Whether it must give (AᴴA)⁺ to most of the digits, and not merely precondition.
  bool exact = false;
};

/// Squaring a condition number up to this costs a Gram matrix about a third of the digits.
template <Number T>
double most_exact_squared_condition() {
  return 2 / std::cbrt(machine_epsilon<T>);
}

/// What a sample of the rows suggests.
struct ConditionGuess {
  /// In the sense of ScaledTriangle::orthogonality_loss, for a unit of 1.
  double squared_condition = 1;
  /// Whether the squares of the columns lie within the range of float.
  bool fits_single = false;
  /// The columns that seem to depend on others. A Gram route would have to confirm them.
  Index dependent = 0;
};

/// Leaves out the columns that the sample shows as dependent, if a clear gap sets them apart.
template <Number T>
ConditionGuess guess_condition(const Problem<T>& problem, const Sample& sample) {
  constexpr double u = machine_epsilon<T>;
  const Index d = sample.cols;
  Matrix<T> G =
      problem.A.gram(RightHandSides<T>::none(problem.B.rows()), {.sample = sample}, nullptr);
  if (!all_finite(G)) return {1 / u};
  const double share = static_cast<double>(sample.rows) / static_cast<double>(problem.shape.rows);
  ConditionGuess guess{1, u < machine_epsilon<float>};
  Vector<double> norms(d);
  for (Index j = 0; j < d; ++j) {
    G(j, j) += static_cast<RealOf<T>>(share * problem.options.ridge);
    const auto square = static_cast<double>(std::real(G(j, j)));
    norms[j] = std::sqrt(square);
    // A hundred times within what GramMatrix accepts. The sample may miss a column's few entries.
    guess.fits_single =
        guess.fits_single && (square == 0 || (square > 1e-18 * share && square < 1e28 * share));
  }
  divide_rows(G, norms);
  divide_columns(G, norms);
  for (const Index j : cholesky(tile_of(G), u / doubtful_orthogonality_loss)) {
    G.col(j) = Vector<T>::Unit(d, j);
    guess.dependent += norms[j] > 0 ? 1 : 0;
  }
  // The pivots of a graded spectrum fall steadily, so those of the other columns are extrapolated.
  // `fall` is the mean fall of their logarithm per column, from the third quarter to the fourth.
  double fall = 0;
  for (Index j = 0; j < d / 4 && d < problem.shape.cols; ++j) {
    const double ratio = static_cast<double>(std::real(G(d / 2 + j, d / 2 + j)) /
                                             std::real(G(d - 1 - j, d - 1 - j)));
    const Index total_distance = d / 4 * (d - d / 2 - d / 4);
    fall += std::log(ratio) / static_cast<double>(total_distance);
  }
  const ScaledTriangle<T> triangle(std::move(G), {});
  constexpr double inflation = 4;  // a sample's condition is about that much worse than the whole's
  const double unseen = std::exp(
      std::clamp<double>(2 * fall * static_cast<double>(problem.shape.cols - d), 0, -std::log(u)));
  const double seen =
      triangle.extremes.smallest > u ? triangle.orthogonality_loss(1) / inflation : 1 / u;
  guess.squared_condition = std::clamp<double>(seen * unseen, 1, 1 / u);
  return guess;
}

template <Number T>
class Planner {
  static constexpr double u = machine_epsilon<T>;

 public:
  Planner(const Problem<T>& problem, const FactorUse& use)
      : problem_(&problem),
        method_(problem.options.method),
        exact_(use.exact && method_ == Method::automatic),
        epsilon_(problem.is_adjoint_of_wide() ? 0 : problem.options.epsilon),
        model_(problem.shape, problem.posed().B.cols(), use.solves, epsilon_) {}

  Route first() {
    if (method_ == Method::direct) return direct_route;
    // Within this many nanoseconds QR is done before planning, or a failed Gram matrix, would pay.
    constexpr double least_to_plan = 2e4;
    const bool tiny = model_.factoring(direct_route) < least_to_plan;
    if (tiny && method_ == Method::automatic) return direct_route;
    if (!tiny && problem_->shape.storage == Storage::dense)
      estimate_condition(model_.factoring({Method::gram}));
    if (method_ == Method::gram) return best_gram();
    const Route safe = best_safe();
    if (method_ == Method::sketch) return safe;
    // After a bad guess, Gram is still worth a try if it is cheap: the sample may have missed rows.
    constexpr double odds_against = 6;
    const double most =
        exact_ ? most_exact_squared_condition<T>() : doubtful_orthogonality_loss / u;
    Route gram = best_gram();
    const double try_cost = (guess_.squared_condition > most ? odds_against : 1) *
                            model_.total(gram, std::min<double>(guess_.squared_condition, most));
    // A sample misses the few entries of sparse columns, so it finds too many that are dependent.
    constexpr Index most_believed = 4;
    const auto dependent = static_cast<double>(std::min<Index>(guess_.dependent, most_believed));
    const double confirming = dependent > 0 ? confirming_passes * model_.pass(dependent) : 0;
    return try_cost + confirming < model_.total(safe, guess_.squared_condition) ? gram : safe;
  }

  /// Nothing if there is no safer route that the options allow.
  std::optional<Route> after(Route failed, Status status) {
    if (failed.method == Method::gram && failed.precision == Precision::single) {
      guess_.fits_single = false;
      return best_gram();
    }
    // The sketch route mends itself with more nonzeros, 1, 4 and then 16, which suit very coherent
    // rows.
    constexpr Index most_nonzeros = 16;
    const Index last = method_ == Method::sketch ? most_nonzeros : default_nonzeros;
    if (failed.method == Method::sketch && failed.nonzeros < last &&
        status != Status::out_of_range) {
      failed.nonzeros = failed.nonzeros < default_nonzeros ? default_nonzeros : most_nonzeros;
      return failed;
    }
    // A forced route binds only a tall problem.
    if (problem_->is_adjoint_of_wide()) method_ = Method::automatic;
    if (method_ != Method::automatic || failed.method == Method::direct) return std::nullopt;
    guess_.squared_condition = 1 / u;
    return failed.method == Method::gram ? best_safe() : direct_route;
  }

 private:
  static constexpr Index default_nonzeros = 4;
  /// Each has a vector for each dependent column.
  static constexpr double confirming_passes = 3;

  // From as many columns as cost a small part of the Gram matrix. Twice as many rows as columns
  // give the condition to within a few times.
  void estimate_condition(double gram_cost) {
    constexpr double most_share = 1.0 / 8;
    constexpr Index extra_rows = 64;
    constexpr Index fewest_cols = 16;
    const Index d = problem_->shape.cols;
    for (Index cols = d; cols == d || cols >= fewest_cols; cols /= 2) {
      const Sample sample{2 * cols + extra_rows, cols};
      const double cost = model_.dense_gram(static_cast<double>(sample.rows),
                                            static_cast<double>(cols), Precision::working);
      if (cost < most_share * gram_cost && sample.rows <= problem_->shape.rows) {
        guess_ = guess_condition(*problem_, sample);
        return;
      }
      if (cols == 1) return;
    }
  }

  [[nodiscard]] Precision least_precision(double most_loss) const {
    const bool enough = 2 * guess_.squared_condition * machine_epsilon<float> < most_loss;
    return guess_.fits_single && enough && !exact_ ? Precision::single : Precision::working;
  }

  [[nodiscard]] Route best_gram() const {
    Route gram{Method::gram};
    // The Gram route checks its own factor, so it can go further than a sketch's.
    const Route single{Method::gram, least_precision(most_orthogonality_loss / 4)};
    if (model_.total(single, guess_.squared_condition) <
        model_.total(gram, guess_.squared_condition))
      gram = single;
    if (method_ == Method::automatic) {
      // Confirming must not cost more than QR.
      const double each = confirming_passes * (model_.pass(2) - model_.pass(1));
      gram.most_dependent =
          static_cast<Index>(std::min<double>(model_.factoring(direct_route) / each + 1, 1e9));
    }
    return gram;
  }

  // The cheapest of the routes that work at any condition.
  [[nodiscard]] Route best_safe() const {
    if (exact_) return direct_route;
    const Shape& shape = problem_->shape;
    const auto width = static_cast<double>(shape.cols + problem_->B.cols());
    constexpr double most_share_of_rows = 1.0 / 5;  // and so of the memory of a dense A
    const double most =
        std::min<double>({most_share_of_rows * static_cast<double>(shape.rows) / shape.processes,
                          static_cast<double>(problem_->options.max_memory) / 2 / width / sizeof(T),
                          static_cast<double>(most_sketch_rows)});
    // With fewer rows, a step would gain less than a factor of two.
    const Index fewest = 4 * shape.cols + 16;
    Route best = direct_route;
    double least =
        method_ == Method::sketch ? Summary::unknown : model_.total(best, guess_.squared_condition);
    if (method_ != Method::sketch && 2 * fewest > shape.rows) return best;
    for (Index rows = fewest; rows == fewest || static_cast<double>(rows) <= most;
         rows += rows / 4) {
      for (const Index nonzeros : {default_nonzeros, Index{1}}) {
        // A CountSketch is a poor preconditioner for coherent rows, so it serves only a few steps.
        if (nonzeros == 1 && (epsilon_ == 0 || rows < 8 * shape.cols)) continue;
        const Route route{.method = Method::sketch,
                          .precision = least_precision(doubtful_orthogonality_loss),
                          .sketch_rows = rows,
                          .nonzeros = nonzeros,
                          .needs_qr = guess_.squared_condition * u > doubtful_orthogonality_loss};
        const double cost = model_.total(route, guess_.squared_condition);
        if (cost < least) std::tie(least, best) = std::pair(cost, route);
      }
    }
    return best;
  }

  const Problem<T>* problem_;
  Method method_;
  bool exact_;
  double epsilon_;
  CostModel<T> model_;
  ConditionGuess guess_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
