// The likelihood of one row in each family, as a function of its linear predictor η.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/core/scalar.hpp>
#include <sketchls/model/glm/glm_options.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

inline double mean_of(Family family, double eta) {
  return family == Family::binomial ? 1 / (1 + std::exp(-eta)) : std::exp(eta);
}

inline double link_of(Family family, double mean) {
  return family == Family::binomial ? std::log(mean) - std::log1p(-mean) : std::log(mean);
}

inline bool is_in_range(Family family, double y) {
  if (!is_finite(y)) return false;
  return family == Family::gamma ? y > 0 : y >= 0 && (family == Family::poisson || y <= 1);
}

inline const char* range_of(Family family) {
  constexpr const char* ranges[] = {"lie between 0 and 1", "be finite and not negative",
                                    "be finite and positive"};
  return ranges[static_cast<int>(family)];
}

/// The direction in which η can go on for ever while the likelihood rises: −1, +1, or 0 for none.
inline int open_side(Family family, double y) {
  if (y == 0) return -1;
  return family == Family::binomial && y == 1 ? 1 : 0;
}

struct RowLikelihood {
  /// The first derivative of the log-likelihood, and minus the second.
  double score = 0;
  double curvature = 0;
  /// Minus the log-likelihood, without the terms that do not depend on η.
  double loss = 0;
};

/// Nothing cancels where the mean is near 0 or 1. The loss is left out unless it is wanted.
inline RowLikelihood likelihood_of(Family family, double y, double eta, bool wants_loss) {
  if (family == Family::poisson) {
    const double mean = std::exp(eta);
    return {y - mean, mean, mean - y * eta};
  }
  if (family == Family::gamma) {
    const double ratio = y * std::exp(-eta);
    return {ratio - 1, ratio, ratio + eta};
  }
  const double odds = std::exp(-std::abs(eta));
  const double likelier = 1 / (1 + odds);
  const double rarer = odds * likelier;
  // How far y is from the likelier outcome.
  const double against = eta > 0 ? 1 - y : y;
  return {eta > 0 ? rarer - against : against - rarer, rarer * likelier,
          wants_loss ? std::log1p(odds) + against * std::abs(eta) : 0};
}

inline double unit_deviance(Family family, double y, double eta) {
  if (family == Family::binomial) {
    const double entropy = y > 0 && y < 1 ? -y * std::log(y) - (1 - y) * std::log1p(-y) : 0;
    return 2 * std::max<double>(likelihood_of(family, y, eta, true).loss - entropy, 0);
  }
  if (y == 0) return 2 * std::exp(eta);
  const double excess = family == Family::poisson ? eta - std::log(y) : std::log(y) - eta;
  return 2 * (family == Family::poisson ? y : 1) * (std::expm1(excess) - excess);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
