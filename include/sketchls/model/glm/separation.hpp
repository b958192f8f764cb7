// Separation: a combination of the columns that is zero wherever y lies inside its range, and has
// the sign of y's end of the range wherever it is not zero. The likelihood rises along it for ever
// (Albert and Anderson, 1984; Correia, Guimarães and Zylkin, 2019).
//
// Newton's steps turn towards such a combination, and do not shrink. Once a step is nearly one, a
// regression makes it exactly one, or shows that it cannot be.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>
#include <optional>
#include <sketchls/model/glm/design.hpp>
#include <sketchls/model/glm/likelihood.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// As in GlmModel.
struct Separation {
  std::vector<Index> columns;
  std::vector<Index> rows;
  /// The column that has the largest part in it, if any has one.
  std::optional<Index> strongest = {};
};

/// The rows in use of each level whose outcomes are all at the same end of their range.
template <std::floating_point T>
std::vector<Index> rows_of_constant_levels(const Groups& groups, const Outcomes<T>& data) {
  // Bit 1 + side is set if the level has a row on that side.
  constexpr unsigned only_low = 1;
  constexpr unsigned only_high = 4;
  std::vector<unsigned> sides(groups.levels());
  const int* codes = groups.codes().data();
  for (Index i = 0; i < data.rows(); ++i) {
    if (data.uses(i)) sides[codes[i]] |= 1U << static_cast<unsigned>(1 + data.side(i));
  }
  std::vector<Index> rows;
  for (Index i = 0; i < data.rows(); ++i) {
    if (data.uses(i) && (sides[codes[i]] == only_low || sides[codes[i]] == only_high))
      rows.push_back(i);
  }
  return rows;
}

/// The rows in use, if they are all at the same end of y's range. Else none.
template <std::floating_point T>
std::vector<Index> rows_if_constant(const Outcomes<T>& data) {
  std::vector<Index> rows;
  for (Index i = 0; i < data.rows(); ++i) {
    if (!data.uses(i)) continue;
    rows.push_back(i);
    if (data.side(i) == 0 || data.side(i) != data.side(rows.front())) return {};
  }
  return rows;
}

/// Whether a threshold on this column has the rows with y at one end of its range above it, and
/// those at the other end below it, so that it alone separates all the rows in use.
template <std::floating_point T>
bool separates_all_rows(const Vector<T>& column, const Outcomes<T>& data) {
  for (const double sign : {1.0, -1.0}) {
    double highest_low = std::numeric_limits<double>::lowest();
    double lowest_high = (std::numeric_limits<double>::max)();
    for (Index i = 0; i < data.rows(); ++i) {
      if (!data.uses(i)) continue;
      if (data.side(i) <= 0) highest_low = std::max<double>(highest_low, sign * column[i]);
      if (data.side(i) >= 0) lowest_high = std::min<double>(lowest_high, sign * column[i]);
    }
    if (highest_low < lowest_high) return true;
  }
  return false;
}

/// It keeps references to its arguments.
template <std::floating_point T>
class SeparationSearch {
 public:
  SeparationSearch(Design<T>& design, const Outcomes<T>& data)
      : design_(&design), data_(&data), has_ridge_(design.options.solver.ridge > 0) {}

  /// Set if a regression was cancelled.
  bool was_cancelled = false;

  /// Looks at a Newton step, which under separation moves some η by about 1 or more.
  std::optional<Separation> examine_step(const Vector<T>& step, double largest) {
    if (!is_possible() || largest < least_move) return std::nullopt;
    // The other rows settle by a factor of about e in each step.
    constexpr double suspicious_share = 1e-2;
    constexpr double wait = 4;
    constexpr double margin = 10;
    const double wrong = largest_wrong_move(step);
    if (wrong > suspicious_share * largest || wrong / largest >= tried_share_ / wait)
      return std::nullopt;
    const double least = std::max<double>(margin * wrong, rounding() * largest);
    tried_share_ = std::max<double>(wrong / largest, rounding());
    return certified(step, [&](Index i) { return T(data_->side(i)) * step[i] > least; });
  }

  /// Looks at a point where the steps have ended. Rows with next to no weight could have been lost
  /// to rounding, with a direction that moves only them.
  std::optional<Separation> examine_end(const Likelihood<T>& likelihood) {
    if (!is_possible()) return std::nullopt;
    const double least = std::pow(machine_epsilon<T>, 0.75) * likelihood.mean_curvature();
    const auto is_lost = [&](Index i) {
      return T(data_->side(i)) * likelihood.predictor()[i] > 0 &&
             likelihood.curvature(i) <= least * data_->weight(i);
    };
    if (data_->template sum<Index>([&](Index& count, Index i) { count += is_lost(i) ? 1 : 0; }) ==
        0)
      return std::nullopt;
    return certified(likelihood.predictor(), is_lost);
  }

 private:
  static constexpr double least_move = 0.25;

  static double rounding() { return std::sqrt(machine_epsilon<T>); }

  // A ridge bounds the coefficients. What a single set of effects separates has been left out.
  [[nodiscard]] bool is_possible() const {
    return data_->family != Family::gamma && (!has_ridge_ || design_->options.absorb.size() > 1);
  }

  [[nodiscard]] double largest_wrong_move(const Vector<T>& move) const {
    return data_
        ->template sum<Largest>([&](Largest& largest, Index i) {
          const double side = data_->side(i);
          largest += {side == 0 ? std::abs(move[i]) : -side * move[i]};
        })
        .value;
  }

  // The combination that `move` leads to, which may be other than zero only on the suspect rows.
  template <std::predicate<Index> Suspect>
  std::optional<Separation> certified(const Vector<T>& move, const Suspect& is_suspect) {
    const RowWeights<T> all(data_->each([](Index) { return 1; }));
    const RowWeights<T> others(data_->each([&](Index i) { return is_suspect(i) ? 0 : 1; }));
    Vector<T> combination = move;
    if (has_ridge_ && !regress(move, all, &combination)) return std::nullopt;
    if (others.positive > 0) {
      Vector<T> fitted;
      if (!regress(combination, others, &fitted)) return std::nullopt;
      add_scaled(combination.data(), fitted.data(), T(-1), fitted.size());
    }
    const auto largest_in = [&](const Vector<T>& values) {
      return data_
          ->template sum<Largest>([&](Largest& most, Index i) { most += {std::abs(values[i])}; })
          .value;
    };
    const double largest = largest_in(combination);
    constexpr double least_share_left = 1.0 / 16;
    if (!is_finite(largest) || largest <= least_share_left * largest_in(move) ||
        largest_wrong_move(combination) > rounding() * largest)
      return std::nullopt;

    const std::optional<LinearModel<T>> model = regress(combination, all, nullptr);
    if (!model) return std::nullopt;
    const double noticeable = std::cbrt(machine_epsilon<T>) * largest;
    Separation found;
    for (Index i = 0; i < data_->rows(); ++i) {
      if (data_->uses(i) && is_suspect(i) && std::abs(combination[i]) > noticeable)
        found.rows.push_back(i);
    }
    const Index d = model->coefficients.size();
    double strongest = 0;
    for (Index j = 0; j < d; ++j) {
      const double part = std::abs(model->coefficients[j]) * design_->moments.spreads[j] *
                          std::sqrt(static_cast<double>(all.positive) / data_->prior.total);
      if (part <= noticeable) continue;
      found.columns.push_back(j);
      if (part > strongest) found.strongest = j;
      strongest = std::max<double>(strongest, part);
    }
    if (model->has_intercept && std::abs(model->intercept) > noticeable) found.columns.push_back(d);
    return found.rows.empty() ? std::nullopt : std::optional(std::move(found));
  }

  // With no ridge, on whatever is not penalised.
  std::optional<LinearModel<T>> regress(const Vector<T>& response, const RowWeights<T>& weights,
                                        Vector<T>* fitted) {
    const ZeroBlocks<T> no_columns(data_->rows(), 0);
    const DensePredictors<T> none(no_columns);
    ModelOptions options = design_->options;
    options.solver.ridge = 0;
    Design<T> design(has_ridge_ ? none : design_->X, weights, options);
    LinearModel<T> model = design.regress(response, weights, {.is_step = true});
    if (model.ok() && fitted != nullptr) *fitted = design.fitted_values(model);
    design_->passes += design.passes;
    was_cancelled = was_cancelled || model.status == Status::cancelled;
    return model.ok() ? std::optional(std::move(model)) : std::nullopt;
  }

  Design<T>* design_;
  const Outcomes<T>* data_;
  bool has_ridge_;
  /// The wrong moves of the last step that was tried, over its largest move.
  double tried_share_ = 1;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
