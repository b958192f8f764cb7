// The likelihood of all the rows at a linear predictor η, and its maximum along a direction.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>
#include <optional>
#include <sketchls/core/parallel.hpp>
#include <sketchls/linalg/dense/scaling.hpp>
#include <sketchls/model/glm/family.hpp>
#include <sketchls/operator/row_weights.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The data apart from X. Rows whose prior weight is 0 are not in use.
template <std::floating_point T>
struct Outcomes {
  Family family;
  Vector<T> y;
  RowWeights<T> prior;
  /// It may be empty.
  const Eigen::VectorXd* offsets;

  [[nodiscard]] Index rows() const { return y.size(); }
  [[nodiscard]] bool uses(Index i) const { return prior.roots[i] != 0; }
  [[nodiscard]] double weight(Index i) const { return abs_squared(double{prior.roots[i]}); }
  [[nodiscard]] double offset(Index i) const { return offsets->size() == 0 ? 0 : (*offsets)[i]; }
  [[nodiscard]] int side(Index i) const { return open_side(family, y[i]); }

  /// Takes those rows out of use, and returns their number.
  Index drop(const std::vector<Index>& unwanted) {
    for (const Index i : unwanted) prior.roots[i] = 0;
    if (!unwanted.empty()) prior = RowWeights<T>(std::move(prior.roots));
    return std::ssize(unwanted);
  }

  /// Calls add(sum, i) for the rows in use, on all threads, and joins the sums with +=.
  template <std::default_initializable Sum, std::invocable<Sum&, Index> Add>
  Sum sum(const Add& add) const {
    constexpr Index least_rows = 4096;
    const Chunks chunks(rows(), least_rows);
    Sum total{};
    parallel_reduce<Sum>(
        chunks.count(),
        [&](Sum& part, Index c) {
          Sum own{};
          for (Index i = chunks.begin(c), end = chunks.end(c); i < end; ++i) {
            if (uses(i)) add(own, i);
          }
          part = own;
        },
        [&](const Sum& part, Index) { total += part; });
    return total;
  }

  /// value(i) for the rows in use, and 0 for the others.
  template <std::invocable<Index> Value>
  Vector<T> each(const Value& value) const {
    return filled<Vector<T>>(rows(), 1, [&](T* to, Index first, Index count) {
      for (Index i = first; i < first + count; ++i)
        to[i - first] = uses(i) ? static_cast<T>(value(i)) : 0;
    });
  }
};

/// For Outcomes::sum, where the largest is wanted.
struct Largest {
  double value = 0;
  void operator+=(const Largest& other) { value = std::max<double>(value, other.value); }
};

/// A change of the coefficients, and of η with them.
template <std::floating_point T>
struct Direction {
  Vector<T> coefficients;
  Vector<T> predictor;
};

/// The regression whose solution is Newton's step. Its response is score/weight in each row.
template <std::floating_point T>
struct WorkingProblem {
  Vector<T> scores;
  RowWeights<T> weights;

  [[nodiscard]] double response(Index i) const {
    return scores[i] / abs_squared(double{weights.roots[i]});
  }
};

/// It keeps a reference to the outcomes.
template <std::floating_point T>
class Likelihood {
 public:
  /// At η = offset + constant, with d coefficients of 0.
  Likelihood(const Outcomes<T>& data, double constant, Index d, double ridge)
      : data_(&data),
        ridge_(ridge),
        coefficients_(Vector<T>::Zero(d)),
        predictor_(data.each([&](Index) { return constant; })),
        scores_(Vector<T>::Zero(data.rows())),
        curvatures_(scores_) {
    loss_ = measure({coefficients_, scores_}, 0, true).loss;
  }

  [[nodiscard]] const Vector<T>& coefficients() const { return coefficients_; }
  /// η without the offset.
  [[nodiscard]] const Vector<T>& predictor() const { return predictor_; }
  [[nodiscard]] double eta(Index i) const { return predictor_[i] + data_->offset(i); }
  [[nodiscard]] double curvature(Index i) const { return curvatures_[i]; }
  [[nodiscard]] bool is_in_range() const { return !loss_ || is_finite(*loss_); }

  /// For each unit of prior weight.
  [[nodiscard]] double mean_curvature() const {
    return data_->template sum<double>([&](double& total, Index i) { total += curvatures_[i]; }) /
           data_->prior.total;
  }

  /// After that step, if there is one.
  [[nodiscard]] double deviance(const Direction<T>* step = nullptr) const {
    return data_->template sum<double>([&](double& total, Index i) {
      total +=
          data_->weight(i) * unit_deviance(data_->family, data_->y[i],
                                           eta(i) + (step != nullptr ? step->predictor[i] : 0));
    });
  }

  /// With Newton's weights, but at least `least_weight` times the prior ones.
  [[nodiscard]] WorkingProblem<T> newton_problem(double least_weight) const {
    return working(
        [&](Index i) { return std::max<double>(curvatures_[i], least_weight * data_->weight(i)); });
  }

  /// With the expected curvatures, which the standard errors rest on. They differ from Newton's
  /// only for the gamma family, whose link is not its canonical one.
  [[nodiscard]] WorkingProblem<T> fisher_problem() const {
    return data_->family != Family::gamma ? newton_problem(0)
                                          : WorkingProblem<T>{scores_, data_->prior};
  }

  /// The most that a direction changes any η: in all, and relative to 1 + |η|.
  struct Size {
    double absolute = 0;
    double relative = 0;
    void operator+=(const Size& other) {
      absolute = std::max<double>(absolute, other.absolute);
      relative = std::max<double>(relative, other.relative);
    }
  };

  [[nodiscard]] Size size_of(const Direction<T>& direction) const {
    return data_->template sum<Size>([&](Size& size, Index i) {
      const double change = std::abs(direction.predictor[i]);
      size += {change, change / (1 + std::abs(eta(i)))};
    });
  }

  /// Takes the step, halves it for as long as it raises the deviance, and then corrects its length
  /// by Newton's method. Returns that length, which is 0 if no step would do.
  double advance(const Direction<T>& direction, const Size& size, bool may_lengthen) {
    // Over such a change of η the curvatures change too little for the loss to rise.
    constexpr double safe_change = 0.5;
    constexpr double close_enough = 0.1;
    constexpr int most_halvings = 200;
    const bool is_watched = size.absolute > safe_change;
    // The derivatives along a very short step are mostly rounding error.
    int corrections = size.relative > std::pow(machine_epsilon<T>, 0.25) ? 2 : 0;
    if (is_watched && !loss_) loss_ = measure(direction, 0, true).loss;
    double length = 1;
    double too_long = (std::numeric_limits<double>::max)();
    Measures at;
    for (int halvings = 0;;) {
      at = measure(direction, length, is_watched);
      const double rounding = 16 * machine_epsilon<T> * at.terms;
      if (length > 0 && is_watched &&
          !(is_finite(at.loss + at.curvature) && at.loss <= *loss_ + rounding)) {
        too_long = length;
        length = ++halvings < most_halvings ? length / 2 : 0;
        continue;
      }
      const double longest =
          may_lengthen ? std::min<double>(2 * length, (length + too_long) / 2) : length;
      const double better = at.curvature > 0 ? std::clamp<double>(length + at.slope / at.curvature,
                                                                  length / 2, longest)
                                             : length;
      if (corrections-- <= 0 || std::abs(better - length) <= close_enough * length) break;
      length = better;
    }
    loss_ = is_watched ? std::optional(at.loss) : std::nullopt;
    add_scaled(predictor_.data(), direction.predictor.data(), static_cast<T>(length),
               predictor_.size());
    add_scaled(coefficients_.data(), direction.coefficients.data(), static_cast<T>(length),
               coefficients_.size());
    return length;
  }

 private:
  /// Of half the penalised deviance, apart from a constant. The slope is downhill.
  struct Measures {
    double loss = 0;
    /// The sum of the sizes of its terms.
    double terms = 0;
    double slope = 0;
    double curvature = 0;

    void operator+=(const Measures& other) {
      loss += other.loss;
      terms += other.terms;
      slope += other.slope;
      curvature += other.curvature;
    }
  };

  // Also leaves each row's derivatives there.
  Measures measure(const Direction<T>& direction, double length, bool wants_loss) {
    auto total = data_->template sum<Measures>([&](Measures& sum, Index i) {
      const double change = direction.predictor[i];
      const double eta = static_cast<T>(predictor_[i] + length * change) + data_->offset(i);
      const auto [score, curvature, loss] =
          likelihood_of(data_->family, data_->y[i], eta, wants_loss);
      const double weight = data_->weight(i);
      scores_[i] = static_cast<T>(weight * score);
      curvatures_[i] = static_cast<T>(weight * curvature);
      sum += {weight * loss, weight * (std::abs(loss) + curvature), weight * score * change,
              weight * curvature * change * change};
    });
    for (Index j = 0; j < coefficients_.size() && ridge_ > 0; ++j) {
      const double change = direction.coefficients[j];
      const double value = coefficients_[j] + length * change;
      const double penalty = ridge_ * value * value / 2;
      total += {penalty, penalty, -ridge_ * value * change, ridge_ * change * change};
    }
    return total;
  }

  // A row that is fitted very badly keeps a trace of weight, or its response would be so large as
  // to drown the others in rounding error. One that is fitted very well must not underflow to 0.
  template <std::invocable<Index> Weight>
  [[nodiscard]] WorkingProblem<T> working(const Weight& weight) const {
    const double trace = std::sqrt(machine_epsilon<T>);
    const double least = std::sqrt((std::numeric_limits<T>::min)());
    return {scores_, RowWeights<T>(data_->each([&](Index i) {
              return std::sqrt(std::max<double>({weight(i), trace * std::abs(scores_[i]), least}));
            }))};
  }

  const Outcomes<T>* data_;
  double ridge_;
  Vector<T> coefficients_;
  Vector<T> predictor_;
  /// With the prior weights.
  Vector<T> scores_;
  Vector<T> curvatures_;
  /// If it has been computed at this η.
  std::optional<double> loss_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
