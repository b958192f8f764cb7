// Which route to try first, and which to hand over to when one fails.
#pragma once

#include <algorithm>
#include <optional>
#include <sketchls/solve/cost_model.hpp>
#include <sketchls/solve/routes.hpp>

namespace sketchls::detail {

template <Number T>
class Planner {
  static constexpr double u = machine_epsilon<T>;
  static constexpr bool has_single = u < machine_epsilon<float>;

 public:
  Planner(const Problem<T>& problem, Index solves)
      : problem_(&problem),
        shape_(problem.shape()),
        method_(problem.options().method),
        model_(shape_, problem.sides(), solves, problem.options().epsilon) {}

  Route first() {
    // No sketch has fewer rows than a wide matrix, and its Gram matrix is singular.
    if (method_ == Method::direct || shape_.rows < shape_.cols) return {};
    const Route blind{Method::gram};
    const double at_stake = model_.factoring(blind);
    // Twice the square rows give the condition to within a few times.
    const Index sample = 2 * shape_.cols + 64;
    constexpr double least_at_stake = 2e4;  // nanoseconds
    if (shape_.storage == Storage::dense && at_stake > least_at_stake &&
        4 * model_.dense_gram(static_cast<double>(sample), false) < at_stake) {
      look(sample);
    }
    if (method_ == Method::gram) return best_gram();
    // Choosing among sketches would take a good part of so short a solve.
    if (method_ == Method::automatic && at_stake < least_at_stake) return blind;
    const Route safe = best_safe();
    if (method_ == Method::sketch) return safe;
    // After a bad look, Gram is still worth a try if it is cheap: the sample may have missed rows.
    const double odds = noise_ * u > doubtful_noise ? 6 : 1;
    const Route gram = best_gram();
    return odds * model_.total(gram, std::min<double>(noise_, doubtful_noise / u)) <
                   model_.total(safe, noise_)
               ? gram
               : safe;
  }

  /// A sketch shows the condition of A. If that turns out to allow Gram, and Gram costs less than
  /// refining with the sketch, this is the route to change to.
  std::optional<Route> better(const Preconditioner<T>& found) {
    if (method_ != Method::automatic || found.route.method != Method::sketch || found.route.ill ||
        gram_failed_) {
      return std::nullopt;
    }
    noise_ = found.factor.gram_noise(1);
    const Route gram = best_gram();
    if (model_.total(gram, noise_) < model_.refining(found.route, noise_)) return gram;
    return std::nullopt;
  }

  /// Nothing if there is no safer route that the options allow.
  std::optional<Route> after(Route failed, Status status) {
    if (failed.method == Method::gram) {
      if (failed.single) return Route{Method::gram};
      if (method_ == Method::gram) return std::nullopt;
      gram_failed_ = true;
      noise_ = 1 / u;
      return best_safe();
    }
    if (failed.method == Method::direct) return std::nullopt;
    // More nonzeros mend a sketch that met very coherent rows.
    constexpr Index most_nonzeros = 16;
    const Index last = method_ == Method::sketch ? most_nonzeros : 4;
    if (failed.nonzeros < last && status != Status::out_of_range) {
      failed.nonzeros *= 4;
      return failed;
    }
    if (method_ == Method::sketch) return std::nullopt;
    return Route{};
  }

 private:
  // Estimates the Gram noise from a sample of the rows. A wrong guess costs time, never accuracy.
  void look(Index rows) {
    Matrix<T> gram = problem_->sample(rows);
    const double share = static_cast<double>(rows) / static_cast<double>(shape_.rows);
    bool fits_single = true;
    for (Index j = 0; j < shape_.cols; ++j) {
      if (gram(j, j) == T(0))
        gram(j, j) = T(1);  // a column of few entries, which the sample missed
      const double square = static_cast<double>(std::real(gram(j, j))) / share;
      fits_single = fits_single && square > 1e-18 && square < 1e28;
    }
    const auto factor = Factor<T>::from_gram(std::move(gram), share * problem_->options().ridge, u);
    constexpr double inflation = 4;  // a sample is about that much worse than the whole
    noise_ = factor ? std::max<double>(factor->gram_noise(1) / inflation, 1) : 1 / u;
    allow_single_ = has_single && fits_single;
  }

  [[nodiscard]] bool single_will_do(double most_noise) const {
    return allow_single_ && 2 * noise_ * machine_epsilon<float> < most_noise;
  }

  [[nodiscard]] Route best_gram() const {
    const Route plain{Method::gram};
    const Route single{Method::gram, true};
    return single_will_do(16 * doubtful_noise) &&
                   model_.total(single, noise_) < model_.total(plain, noise_)
               ? single
               : plain;
  }

  // The cheapest of the routes that work at any condition.
  [[nodiscard]] Route best_safe() const {
    const Index d = shape_.cols;
    const Options& options = problem_->options();
    const auto width = static_cast<double>(d + problem_->sides());
    // A sketch takes at most a fifth of the memory of a large dense A.
    const double most =
        std::min<double>({static_cast<double>(shape_.rows) / shape_.processes / 5,
                          static_cast<double>(options.max_memory) / 2 / width / sizeof(T),
                          static_cast<double>(most_sketch_rows)});
    const Index fewest = 4 * d + 16;
    Route best;
    double least = model_.total(best, noise_);
    if (method_ == Method::sketch) least = Summary::unknown;
    for (Index rows = fewest; rows == fewest ? method_ == Method::sketch || 2 * rows <= shape_.rows
                                             : static_cast<double>(rows) <= most;
         rows += rows / 4) {
      for (const Index nonzeros : {4, 1}) {
        // A CountSketch is a poor preconditioner for coherent rows, so it serves only a few steps.
        if (nonzeros == 1 && (options.epsilon == 0 || rows < 8 * d)) continue;
        const Route route{Method::sketch, single_will_do(doubtful_noise),
                          noise_ * u > doubtful_noise, rows, nonzeros};
        const double cost = model_.total(route, noise_);
        if (cost < least) {
          least = cost;
          best = route;
        }
      }
    }
    return best;
  }

  const Problem<T>* problem_;
  Shape shape_;
  Method method_;
  CostModel<T> model_;
  /// The Gram noise in machine epsilons, which is about the square of the condition number.
  double noise_ = 1;
  bool allow_single_ = false;
  bool gram_failed_ = false;
};

}  // namespace sketchls::detail
