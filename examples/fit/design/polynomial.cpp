#include "fit/design/polynomial.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>
#include <utility>

#include "fit/input/unicode.hpp"

namespace fit {
namespace {

/// Orthonormal polynomials by their three-term recurrence (Forsythe, 1957):
/// β[k + 1] q[k + 1](t) = (t − α[k]) q[k](t) − β[k] q[k − 1](t), with q[0] = 1 / β[0].
struct Recurrence {
  /// t = (x − centre) / radius lies between −1 and 1, so that no digit is lost to an offset.
  double centre = 0;
  double radius = 1;
  std::vector<double> alpha;
  std::vector<double> beta;

  [[nodiscard]] double scaled(double x) const { return (x - centre) / radius; }

  /// The polynomial of the highest degree so far.
  [[nodiscard]] double operator()(double x) const {
    const double t = scaled(x);
    double previous = 0;
    double current = 1 / beta[0];
    for (std::size_t k = 0; k + 1 < beta.size(); ++k) {
      const double next = ((t - alpha[k]) * current - beta[k] * previous) / beta[k + 1];
      previous = std::exchange(current, next);
    }
    return current;
  }
};

template <class Visit>
void for_each_finite(const Expression& value, ParsedTable& table, const Visit& visit) {
  table.for_each_row([&](std::size_t, const double* cells) {
    if (const double x = value(cells); std::isfinite(x)) visit(x);
    return true;
  });
}

Recurrence scaled_to_range(const Factor& factor, ParsedTable& table) {
  const std::size_t degree = factor.polynomial->degree;
  double least = std::numeric_limits<double>::infinity();
  double most = -least;
  std::set<double> different;
  for_each_finite(factor.value, table, [&](double x) {
    least = std::min(least, x);
    most = std::max(most, x);
    if (different.size() <= degree) different.insert(x);
  });
  if (different.size() <= degree) {
    fail(table.source, ": ", printable(factor.label), " needs ", degree + 1,
         " different values, but has ", different.size());
  }
  return {least / 2 + most / 2, most / 2 - least / 2, {}, {}};
}

// Stieltjes's procedure: one pass gives the length of the next polynomial and its α.
void raise_degree(Recurrence& q, const Expression& value, ParsedTable& table) {
  q.beta.push_back(1);
  double squares = 0;
  double moment = 0;
  for_each_finite(value, table, [&](double x) {
    const double unscaled = q(x);
    squares += unscaled * unscaled;
    moment += q.scaled(x) * unscaled * unscaled;
  });
  q.beta.back() = std::sqrt(squares);
  q.alpha.push_back(moment / squares);
}

}  // namespace

std::vector<Expression> polynomial_columns(const Factor& factor, ParsedTable& table) {
  const std::size_t degree = factor.polynomial->degree;
  std::vector<Expression> columns;
  if (factor.polynomial->raw) {
    for (std::size_t k = 1; k <= degree; ++k)
      columns.push_back(factor.value.then([k](double x) { return std::pow(x, k); }));
    return columns;
  }
  Recurrence q = scaled_to_range(factor, table);
  raise_degree(q, factor.value, table);
  while (columns.size() < degree) {
    raise_degree(q, factor.value, table);
    columns.push_back(factor.value.then(q));
  }
  return columns;
}

}  // namespace fit
