// Which dense route to try first, and which to hand over to when one fails. A wrong choice costs
// time, never accuracy.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <sketchls/core/solution.hpp>
#include <sketchls/factor/dense/dense_factorization.hpp>
#include <sketchls/linalg/rank/factor_from_gram.hpp>
#include <sketchls/operator/problem.hpp>
#include <sketchls/solve/driver/condition_guess.hpp>
#include <sketchls/solve/driver/cost_model.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
class RoutePlanner {
  static constexpr double u = machine_epsilon<T>;

 public:
  /// The factor is to serve that many solves. An `exact` one must give (AᴴA)⁺ to most of the
  /// digits, which no sketch does.
  RoutePlanner(const Problem<T>& problem, Index solves, bool exact)
      : problem_(&problem),
        method_(exact && problem.options.method == Method::sketch ? Method::automatic
                                                                  : problem.options.method),
        exact_(exact),
        epsilon_(problem.is_adjoint_of_wide() ? 0 : problem.options.epsilon),
        model_(problem.shape, problem.posed().B.cols(), solves, epsilon_) {}

  Route first() {
    if (method_ == Method::direct) return direct_route;
    // Within this many nanoseconds QR is done before planning, or a failed Gram matrix, would pay.
    constexpr double least_to_plan = 2e4;
    const bool tiny = model_.factoring(direct_route) < least_to_plan;
    if (tiny && method_ == Method::automatic) return direct_route;
    if (!tiny && problem_->shape.storage == Storage::dense) estimate_condition();
    if (method_ == Method::gram) return best_gram();
    const Route safe = best_safe();
    if (method_ == Method::sketch) return safe;
    const Route unsampled = gram_or(safe);
    return sample_before(unsampled).value_or(unsampled);
  }

  /// Nothing if there is no safer route that the options allow.
  SKETCHLS_DETAIL_COLD std::optional<Route> after(Route failed, Status status) {
    if (failed.is_sample()) return method_ == Method::automatic ? gram_or(best_safe()) : first();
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
    // If a forced method fails on a wide A, the solver goes on to choose its own.
    if (problem_->is_adjoint_of_wide()) method_ = Method::automatic;
    if (method_ != Method::automatic || failed.method == Method::direct) return std::nullopt;
    guess_.squared_condition = 1 / u;
    return failed.method == Method::gram ? best_safe() : direct_route;
  }

 private:
  static constexpr Index default_nonzeros = 4;
  /// A smaller sample would have too few runs of rows.
  static constexpr Index least_sample = 1024;
  /// Each has a vector for each dependent column.
  static constexpr double confirming_passes = 3;

  /// The cheapest of some routes, among those that cost less than a limit.
  struct Cheapest {
    double cost;
    std::optional<Route> route = {};
  };

  void consider(Cheapest& best, const Route& route) const {
    const double cost = model_.total(route, guess_.squared_condition);
    if (cost < best.cost) best = {cost, route};
  }

  // From as many columns as cost a small part of the solve. Twice as many rows as columns give the
  // condition to within a few times.
  SKETCHLS_DETAIL_COLD void estimate_condition() {
    double solve_cost = model_.factoring({Method::gram});
    if (epsilon_ > 0) solve_cost = std::min<double>(solve_cost, model_.total(best_safe(), 1) / 2);
    constexpr double most_share = 1.0 / 8;
    constexpr Index extra_rows = 64;
    constexpr Index fewest_cols = 16;
    const Index d = problem_->shape.cols;
    for (Index cols = d; cols == d || cols >= fewest_cols; cols /= 2) {
      const Sample sample{2 * cols + extra_rows, cols};
      const double cost = model_.dense_gram(static_cast<double>(sample.rows),
                                            static_cast<double>(cols), Precision::working);
      if (cost < most_share * solve_cost && sample.rows <= problem_->shape.rows) {
        guess_ = guess_condition(*problem_, sample);
        return;
      }
      if (cols == 1) return;
    }
  }

  [[nodiscard]] Precision least_precision(double most_loss) const {
    // If some of the columns show a dependence, the others are seldom better conditioned than those
    // of a random matrix. Near to square, that is too much for single precision.
    const auto n = static_cast<double>(problem_->shape.rows);
    const auto d = static_cast<double>(problem_->shape.cols);
    const double of_random =
        guess_.dependent > 0 ? std::sqrt(d) / abs_squared(1 - std::sqrt((d - 1) / n)) : 1;
    const double squared_condition = std::max<double>(guess_.squared_condition, of_random);
    const bool enough = 2 * squared_condition * machine_epsilon<float> < most_loss;
    return guess_.fits_single && enough && !exact_ ? Precision::single : Precision::working;
  }

  SKETCHLS_DETAIL_COLD [[nodiscard]] Route best_gram() const {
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

  // The Gram route, if it is likely to take less time than `safe`.
  [[nodiscard]] Route gram_or(const Route& safe) const {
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
    const double revealing =
        dependent > 0 && safe.method == Method::direct ? model_.revealing() : 0;
    const double safe_cost = model_.total(safe, guess_.squared_condition) + revealing;
    return try_cost + confirming < safe_cost ? gram : safe;
  }

  // The sample of rows that would be quicker than `next`, if there is one and the rows suit it.
  SKETCHLS_DETAIL_COLD [[nodiscard]] std::optional<Route> sample_before(const Route& next) const {
    if (exact_ || problem_->is_adjoint_of_wide() || problem_->A.dense_blocks() == nullptr)
      return std::nullopt;
    const Index n = problem_->shape.rows;
    const double fallback = model_.total(next, guess_.squared_condition);
    constexpr double least_gain = 1.1;  // the attempt may be in vain
    Cheapest best{fallback / least_gain};
    const Route small_sample = sample_route(std::max<Index>(fewest_to_correct(), least_sample));
    const bool corrects = may_correct(small_sample);
    if (corrects) consider(best, corrected(small_sample, 1));
    for (Index wanted = std::max<Index>(fewest_rows(), least_sample); wanted <= n / 2;
         wanted += wanted / 8) {
      const Route route = sample_route(wanted);
      const Route in_two_steps = corrected(small_sample, route.sampled_share);
      if (model_.factoring(route) > best.cost &&
          (!corrects || model_.factoring(in_two_steps) > best.cost))
        break;
      consider(best, route);
      if (corrects) consider(best, in_two_steps);
    }
    if (!best.route || !has_even_rows(*problem_, best.route->sketch_rows)) return std::nullopt;
    // It may overrun by as much as starting again would cost.
    const double spare = fallback / model_.pass(static_cast<double>(problem_->B.cols()));
    best.route->most_passes = static_cast<Index>(
        std::min<double>(model_.passes(*best.route, guess_.squared_condition) + spare, 1e6));
    return best.route;
  }

  // With fewer, a step would gain less than a factor of two.
  [[nodiscard]] Index fewest_rows() const { return 4 * problem_->shape.cols + 16; }

  // A sketch that will be corrected need only keep the condition of A·R⁻¹ below about 6.
  [[nodiscard]] Index fewest_to_correct() const { return 2 * problem_->shape.cols + 64; }

  // Where Cholesky can factor a sketch, a correction would cost more than a larger sketch.
  [[nodiscard]] bool may_correct(const Route& route) const {
    return route.needs_qr && method_ == Method::automatic && epsilon_ == 0 &&
           !problem_->is_adjoint_of_wide() && 2 * route.sketch_rows <= problem_->shape.rows &&
           problem_->A.dense_blocks() != nullptr;
  }

  [[nodiscard]] static Route corrected(Route route, double share) {
    route.corrected_share = share;
    return route;
  }

  [[nodiscard]] Route sample_route(Index wanted) const {
    const Index run = sample_run(wanted, problem_->shape.cols);
    Route route = sketch_route(wanted / run * run, 0);
    route.sampled_share =
        static_cast<double>(route.sketch_rows) / static_cast<double>(problem_->shape.rows);
    return route;
  }

  [[nodiscard]] Route sketch_route(Index rows, Index nonzeros) const {
    return {.method = Method::sketch,
            .precision = least_precision(doubtful_orthogonality_loss),
            .sketch_rows = rows,
            .nonzeros = nonzeros,
            .needs_qr = guess_.squared_condition * u > doubtful_orthogonality_loss};
  }

  // The cheapest of the routes that work at any condition.
  SKETCHLS_DETAIL_COLD [[nodiscard]] Route best_safe() const {
    if (exact_) return direct_route;
    const Shape& shape = problem_->shape;
    const auto width = static_cast<double>(shape.cols + problem_->B.cols());
    constexpr double most_share_of_rows = 1.0 / 5;  // and so of the memory of a dense A
    const double most =
        std::min<double>({most_share_of_rows * static_cast<double>(shape.rows) / shape.processes,
                          static_cast<double>(problem_->options.max_memory) / 2 / width / sizeof(T),
                          static_cast<double>(most_sketch_rows)});
    const Index fewest = fewest_rows();
    Cheapest best{method_ == Method::sketch ? Summary::unknown
                                            : model_.total(direct_route, guess_.squared_condition)};
    const Route small_sketch = sketch_route(fewest_to_correct(), default_nonzeros);
    if (may_correct(small_sketch) && static_cast<double>(small_sketch.sketch_rows) <= most)
      consider(best, corrected(small_sketch, 1));
    if (method_ != Method::sketch && 2 * fewest > shape.rows)
      return best.route.value_or(direct_route);
    for (Index rows = fewest; rows == fewest || static_cast<double>(rows) <= most;
         rows += rows / 4) {
      for (const Index nonzeros : {default_nonzeros, Index{1}}) {
        // A CountSketch is a poor preconditioner for coherent rows, so it serves only a few steps.
        if (nonzeros == 1 && (epsilon_ == 0 || rows < 8 * shape.cols)) continue;
        consider(best, sketch_route(rows, nonzeros));
      }
    }
    return best.route.value_or(direct_route);
  }

  const Problem<T>* problem_;
  Method method_;
  bool exact_;
  double epsilon_;
  CostModel<T> model_;
  ConditionGuess guess_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
