// The columns of a generalised linear model with its intercept or effects, and weighted regressions
// on them. Those are the fits of fit_linear_model.
#pragma once

#include <concepts>
#include <memory>
#include <sketchls/model/effects/fit_absorbed.hpp>
#include <string_view>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

inline constexpr std::string_view glm_caller = "fit_glm";

inline ModelOptions without_statistics(ModelOptions options) {
  options.standard_errors = false;
  options.covariance = Covariance::classical;
  options.clusters.clear();
  return options;
}

/// It keeps a reference to X.
template <std::floating_point T>
class Design {
 public:
  /// Its regressions use the rows that have one of these weights. Throws if X is not finite.
  Design(const Predictors<T>& predictors, const RowWeights<T>& weights, const ModelOptions& given)
      : X(predictors),
        options(given),
        moments(X.moments(glm_caller, weights, has_constant())),
        shifts(Vector<T>::Zero(X.cols)),
        ones_(X.rows) {
    // Products with the other columns lose few digits, and need no copy of each block.
    constexpr double most_cancellation = 1024;
    for (Index j = 0; j < X.cols; ++j) {
      if (moments.norms[j] > most_cancellation * moments.spreads[j]) shifts[j] = moments.centres[j];
    }
    shifted_ = X.centred(ones_, {shifts, moments.norms, moments.spreads});
    if (has_effects())
      indicators_ = std::make_shared<const Indicators>(options.absorb, rows_in_use(weights));
  }

  Design(const Design&) = delete;
  Design& operator=(const Design&) = delete;
  ~Design() = default;

  const Predictors<T>& X;
  const ModelOptions options;
  /// With the weights that it was made with.
  const Moments<T> moments;
  /// The means of the columns whose spread they dwarf, and 0 for the others.
  Vector<T> shifts;
  /// Reads of X so far.
  Index passes = 1;

  [[nodiscard]] bool has_effects() const { return !options.absorb.empty(); }
  [[nodiscard]] bool has_constant() const { return options.intercept || has_effects(); }

  /// X − 1·shiftsᵀ.
  [[nodiscard]] const Operator<T>& shifted() const { return *shifted_; }

  /// The effects on X start from those of the last regression. A step comes with no statistics.
  LinearModel<T> regress(const Vector<T>& response, const RowWeights<T>& weights,
                         FitPurpose<T> purpose) {
    purpose.caller = glm_caller;
    const ModelOptions own = purpose.is_step ? without_statistics(options) : options;
    // The response is a new one.
    for (Matrix<double>& table : tables_) set_zero(tile_of(table).middle_rows(X.cols, 1));
    const DenseBlocks<T> y(tile_of(response));
    LinearModel<T> model = has_effects()
                               ? fit_within(X, y, weights, own, indicators_, tables_, purpose)
                               : fit_unabsorbed(X, y, weights, own, purpose);
    passes += model.passes;
    return model;
  }

  /// constant + (X − 1·shiftsᵀ)·coefficients.
  Vector<T> combination(const Vector<T>& coefficients, double constant) {
    auto values = filled<Vector<T>>(X.rows, 1, [&](T* to, Index, Index count) {
      std::fill_n(to, count, static_cast<T>(constant));
    });
    if (is_zero(coefficients.data(), X.cols)) return values;
    ++passes;
    shifted_->multiply(tile_of(values), tile_of(coefficients), 1);
    return values;
  }

  /// For every row, in use or not. An effect that the model lacks counts as 0.
  Vector<T> fitted_values(const LinearModel<T>& model) {
    Vector<T> values =
        combination(model.coefficients, double{model.intercept} +
                                            dot(shifts.data(), model.coefficients.data(), X.cols));
    for (std::size_t k = 0; k < model.effects.size(); ++k) {
      Vector<T> effects = model.effects[k];
      for (T& effect : effects) effect = is_finite(effect) ? effect : 0;
      const int* codes = options.absorb[k].codes().data();
      for (Index i = 0; i < X.rows; ++i) values[i] += effects[codes[i]];
    }
    return values;
  }

 private:
  RowWeights<T> ones_;
  std::shared_ptr<const Operator<T>> shifted_;
  std::shared_ptr<const Indicators> indicators_;
  EffectTables<T> tables_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
