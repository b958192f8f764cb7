// The families of --family other than gaussian, as far as the flags and the reports need them.
#pragma once

#include <string_view>

namespace fit {

struct Family {
  /// The library's, in lower case.
  std::string_view name;
  std::string_view link;
  /// What `admits` tests, for messages.
  std::string_view range;
  bool (*admits)(double response);
  /// Of a response of weight 1, if the dispersion is 1.
  double (*variance)(double mean);
  /// Whether the dispersion is estimated. If not, it is 1.
  bool has_dispersion = false;
};

inline constexpr Family binomial_family{"binomial", "logit", "lie between 0 and 1",
                                        [](double y) { return y >= 0 && y <= 1; },
                                        [](double mean) { return mean * (1 - mean); }};
inline constexpr Family poisson_family{"poisson", "log", "not be negative",
                                       [](double y) { return y >= 0; },
                                       [](double mean) { return mean; }};
inline constexpr Family gamma_family{"gamma",
                                     "log",
                                     "be positive",
                                     [](double y) { return y > 0; },
                                     [](double mean) { return mean * mean; },
                                     true};

}  // namespace fit
