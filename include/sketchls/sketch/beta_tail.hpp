// The tail of a ratio of two χ² variables, which is the law of a Gaussian sketch's excess residual.
#pragma once

#include <cmath>
#include <numbers>

namespace sketchls::detail {

/// ln Γ(x) for x > 0, by Stirling's series. std::lgamma writes a global, so threads cannot share
/// it.
inline double log_gamma(double x) {
  constexpr double large = 16;  // from here on three terms are good to 1e-11
  double product = 1;
  while (x < large) product *= x++;
  const double series = (1.0 / 12 - (1.0 / 360 - 1 / (1260 * x * x)) / (x * x)) / x;
  return (x - 0.5) * std::log(x) - x + std::log(2 * std::numbers::pi) / 2 + series -
         std::log(product);
}

/// ln I_x(a, b) at x = 1/(1 + t), by the continued fraction for the incomplete beta function.
/// It converges quickly for x below the mean.
inline double log_lower_beta(double a, double b, double t) {
  constexpr int most_terms = 200'000;  // it takes about √min(a, b), and both are below 2³¹
  const double x = 1 / (1 + t);
  double upper = 1;
  double lower = 0;
  double fraction = 1;
  for (int term = 1; term <= most_terms; ++term) {
    const double m = std::floor(term / 2.0);
    const double top = term % 2 == 0 ? m * (b - m) : -(a + m) * (a + b + m);
    const double part = x * top / ((a + term - 1) * (a + term));
    upper = 1 + part / upper;
    lower = 1 / (1 + part * lower);
    fraction *= upper * lower;
    if (term % 2 == 1 && std::abs(upper * lower - 1) < 1e-10) break;
  }
  return b * std::log(t) - (a + b) * std::log1p(t) + log_gamma(a + b) - log_gamma(a) -
         log_gamma(b) - std::log(a * fraction);
}

/// ln P(χ²_d / χ²_m > t).
inline double log_ratio_tail(double d, double m, double t) {
  const double a = m / 2;
  const double b = d / 2;
  if (t * (a + 1) > b + 1) return log_lower_beta(a, b, t);
  return std::log1p(-std::exp(log_lower_beta(b, a, 1 / t)));
}

}  // namespace sketchls::detail
