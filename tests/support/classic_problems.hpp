// Problems of Moré, Garbow and Hillstrom, "Testing unconstrained optimization software" (1981),
// each with its standard start. Meyer, Kowalik–Osborne and Osborne 1 are among NIST's.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "nonlinear_problems.hpp"

namespace support::classic {

struct Known {
  std::vector<double> start;
  std::vector<double> least_sums_of_squares;
  std::vector<double> solution = {};
};

struct Collection {
  std::vector<NonlinearProblem> problems;

  template <class F>
  void add(const std::string& name, const Known& known, const F& residuals) {
    NonlinearProblem& problem = problems.emplace_back(differentiated(name, residuals));
    problem.starts = {to_eigen(known.start)};
    problem.solution = to_eigen(known.solution);
    problem.least_sums_of_squares = known.least_sums_of_squares;
  }
};

/// f(first) + … + f(last).
template <class F>
auto sum(int first, int last, const F& f) {
  decltype(f(1)) total = 0;
  for (int j = first; j <= last; ++j) total += f(j);
  return total;
}

template <class T>
T square(T x) {
  return x * x;
}

template <class T>
T cube(T x) {
  return x * x * x;
}

/// Problems with a formula for each residual.
inline void add_small_systems(Collection& all) {
  all.add("Rosenbrock", {{-1.2, 1}, {0}, {1, 1}},
          [](auto x) { return std::vector{10.0 * (x[1] - square(x[0])), 1.0 - x[0]}; });
  all.add("Freudenstein-Roth", {{0.5, -2}, {0, 48.9842}, {5, 4}}, [](auto x) {
    return std::vector{x[0] - 13.0 + ((5.0 - x[1]) * x[1] - 2.0) * x[1],
                       x[0] - 29.0 + ((x[1] + 1.0) * x[1] - 14.0) * x[1]};
  });
  all.add("Powell badly scaled", {{0, 1}, {0}}, [](auto x) {
    return std::vector{1e4 * x[0] * x[1] - 1.0, std::exp(-x[0]) + std::exp(-x[1]) - 1.0001};
  });
  all.add("Brown badly scaled", {{1, 1}, {0}, {1e6, 2e-6}},
          [](auto x) { return std::vector{x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2.0}; });
  all.add("Beale", {{1, 1}, {0}, {3, 0.5}}, [](auto x) {
    return std::vector{1.5 - x[0] * (1.0 - x[1]), 2.25 - x[0] * (1.0 - square(x[1])),
                       2.625 - x[0] * (1.0 - cube(x[1]))};
  });
  all.add("helical valley", {{-1, 0, 0}, {0}, {1, 0, 0}}, [](auto x) {
    const auto turns =
        std::atan(x[1] / x[0]) / (2 * std::numbers::pi) + (std::real(x[0]) < 0 ? 0.5 : 0.0);
    return std::vector{10.0 * (x[2] - 10.0 * turns),
                       10.0 * (std::sqrt(square(x[0]) + square(x[1])) - 1.0), x[2]};
  });
  all.add("Powell singular", {{3, -1, 0, 1}, {0}, {0, 0, 0, 0}}, [](auto x) {
    return std::vector{x[0] + 10.0 * x[1], std::sqrt(5) * (x[2] - x[3]), square(x[1] - 2.0 * x[2]),
                       std::sqrt(10) * square(x[0] - x[3])};
  });
  all.add("Wood", {{-3, -1, -3, -1}, {0}, {1, 1, 1, 1}}, [](auto x) {
    return std::vector{10.0 * (x[1] - square(x[0])),          1.0 - x[0],
                       std::sqrt(90) * (x[3] - square(x[2])), 1.0 - x[2],
                       std::sqrt(10) * (x[1] + x[3] - 2.0),   (x[1] - x[3]) / std::sqrt(10)};
  });
}

/// Problems with a residual for each point of a curve.
inline void add_curve_fits(Collection& all) {
  all.add("Jennrich-Sampson", {{0.3, 0.4}, {124.362}}, [](auto x) {
    return tabulate(10,
                    [&](double i) { return 2 + 2 * i - std::exp(i * x[0]) - std::exp(i * x[1]); });
  });
  all.add("Bard", {{1, 1, 1}, {8.21487e-3}}, [](auto x) {
    static constexpr std::array y = {0.14, 0.18, 0.22, 0.25, 0.29, 0.32, 0.35, 0.39,
                                     0.37, 0.58, 0.73, 0.96, 1.34, 2.10, 4.39};
    return tabulate(15, [&](int i) {
      const double u = i, v = 16 - i;
      return y[i - 1] - x[0] - u / (v * x[1] + std::min(u, v) * x[2]);
    });
  });
  all.add("Gaussian", {{0.4, 1, 0}, {1.12793e-8}}, [](auto x) {
    static constexpr std::array y = {0.3989, 0.3521, 0.2420, 0.1295,
                                     0.0540, 0.0175, 0.0044, 0.0009};
    return tabulate(15, [&](int i) {
      return x[0] * std::exp(-0.5 * x[1] * square((8 - i) / 2.0 - x[2])) - y[std::abs(8 - i)];
    });
  });
  all.add("Gulf", {{5, 2.5, 0.15}, {0}, {50, 25, 1.5}}, [](auto x) {
    return tabulate(99, [&](int i) {
      const double t = i / 100.0;
      const auto offset = 25 + std::pow(-50 * std::log(t), 2.0 / 3) - x[1];
      return std::exp(-std::pow(std::real(offset) < 0 ? -offset : offset, x[2]) / x[0]) - t;
    });
  });
  all.add("Box 3D", {{0, 10, 20}, {0}}, [](auto x) {
    return tabulate(10, [&](int i) {
      const double t = i / 10.0;
      return std::exp(-t * x[0]) - std::exp(-t * x[1]) - x[2] * (std::exp(-t) - std::exp(-10 * t));
    });
  });
  all.add("Brown-Dennis", {{25, 5, -5, -1}, {85822.2}}, [](auto x) {
    return tabulate(20, [&](int i) {
      const double t = i / 5.0;
      return square(x[0] + t * x[1] - std::exp(t)) +
             square(x[2] + x[3] * std::sin(t) - std::cos(t));
    });
  });
  all.add("Biggs EXP6", {{1, 2, 1, 1, 1, 1}, {0, 5.65565e-3}}, [](auto x) {
    return tabulate(13, [&](int i) {
      const double t = i / 10.0, y = std::exp(-t) - 5 * std::exp(-10 * t) + 3 * std::exp(-4 * t);
      return x[2] * std::exp(-t * x[0]) - x[3] * std::exp(-t * x[1]) + x[5] * std::exp(-t * x[4]) -
             y;
    });
  });
  for (const auto& [size, least] : {std::pair{6, 2.28767e-3}, {9, 1.39976e-6}, {12, 4.72238e-10}}) {
    const Known known{std::vector(size, 0.0), {least}};
    all.add("Watson " + std::to_string(size), known, [n = size](auto x) {
      auto r = tabulate(29, [&](int i) {
        const double t = i / 29.0;
        return sum(1, n - 1, [&](int j) { return j * std::pow(t, j - 1) * x[j]; }) -
               square(sum(0, n - 1, [&](int j) { return std::pow(t, j) * x[j]; })) - 1.0;
      });
      r.insert(r.end(), {x[0], x[1] - square(x[0]) - 1.0});
      return r;
    });
  }
}

/// The size of the problems that may have any.
inline constexpr int n = 10;

template <class T>
T sum_of(const T* x) {
  return std::accumulate(x, x + n, T(0));
}

/// xᵢ, numbered from 1, and zero beyond each end.
template <class T>
T padded(const T* x, int i) {
  return i < 1 || i > n ? T(0) : x[i - 1];
}

inline const double penalty = std::sqrt(1e-5);

inline void add_penalties(Collection& all) {
  all.add("Penalty I", {tabulate(n, [](double j) { return j; }), {7.08765e-5}}, [](auto x) {
    auto r = tabulate(n, [&](int i) { return penalty * (x[i - 1] - 1.0); });
    r.push_back(sum(0, n - 1, [&](int j) { return square(x[j]); }) - 0.25);
    return r;
  });
  all.add("Penalty II", {std::vector(n, 0.5), {2.93660e-4}}, [](auto x) {
    const auto e = [](auto t) { return std::exp(t / 10.0); };
    std::vector r{x[0] - 0.2};
    for (int i = 1; i < n; ++i) r.push_back(penalty * (e(x[i]) + e(x[i - 1]) - e(i + 1) - e(i)));
    for (int i = 1; i < n; ++i) r.push_back(penalty * (e(x[i]) - e(-1)));
    r.push_back(sum(0, n - 1, [&](int j) { return double(n - j) * square(x[j]); }) - 1.0);
    return r;
  });
  all.add("variably dimensioned",
          {tabulate(n, [](double j) { return 1 - j / n; }), {0}, std::vector(n, 1.0)}, [](auto x) {
            auto r = tabulate(n, [&](int i) { return x[i - 1] - 1.0; });
            const auto moment = sum(1, n, [&](int j) { return double(j) * r[j - 1]; });
            r.insert(r.end(), {moment, square(moment)});
            return r;
          });
}

/// Problems with as many residuals as unknowns.
inline void add_equations(Collection& all) {
  all.add("trigonometric", {std::vector(n, 1.0 / n), {0, 2.79506e-5}}, [](auto x) {
    const auto total = sum(0, n - 1, [&](int j) { return 1.0 - std::cos(x[j]); });
    return tabulate(n, [&](int i) {
      return total + double(i) * (1.0 - std::cos(x[i - 1])) - std::sin(x[i - 1]);
    });
  });
  all.add("Brown almost-linear", {std::vector(n, 0.5), {0, 1}}, []<class T>(const T* x) {
    auto r = tabulate(n - 1, [&](int i) { return x[i - 1] + sum_of(x) - (n + 1.0); });
    r.push_back(std::accumulate(x, x + n, T(1), std::multiplies()) - 1.0);
    return r;
  });

  static constexpr double h = 1.0 / (n + 1);
  const auto parabola = tabulate(n, [](int j) { return j * h * (j * h - 1); });
  const auto source = [](auto x, int i) { return cube(x[i - 1] + i * h + 1.0); };
  all.add("discrete boundary value", {parabola, {0}}, [source](auto x) {
    return tabulate(n, [&](int i) {
      return 2.0 * x[i - 1] - padded(x, i - 1) - padded(x, i + 1) + h * h / 2 * source(x, i);
    });
  });
  all.add("discrete integral equation", {parabola, {0}}, [source](auto x) {
    return tabulate(n, [&](int i) {
      return x[i - 1] + sum(1, n, [&](int j) {
               return h * h / 2 * std::min(i, j) * (1 - std::max(i, j) * h) * source(x, j);
             });
    });
  });

  all.add("Broyden tridiagonal", {std::vector(n, -1.0), {0}}, [](auto x) {
    return tabulate(n, [&](int i) {
      return (3.0 - 2.0 * x[i - 1]) * x[i - 1] - padded(x, i - 1) - 2.0 * padded(x, i + 1) + 1.0;
    });
  });
  all.add("Broyden banded", {std::vector(n, -1.0), {0}}, [](auto x) {
    const auto coupling = [&](int j) { return padded(x, j) * (1.0 + padded(x, j)); };
    return tabulate(n, [&](int i) {
      return x[i - 1] * (2.0 + 5.0 * square(x[i - 1])) + 1.0 - sum(i - 5, i - 1, coupling) -
             coupling(i + 1);
    });
  });

  // With ten nodes, the paper's minimum is a local one.
  const std::vector<double> least[] = {{3.51687e-3}, {0}, {4.77271e-3, 6.50395e-3}};
  for (const int nodes : {8, 9, 10}) {
    const Known known{tabulate(nodes, [&](double j) { return j / (nodes + 1); }), least[nodes - 8]};
    all.add("Chebyquad " + std::to_string(nodes), known, [nodes]<class T>(const T* x) {
      // The error of the rule with these nodes, for each Chebyshev polynomial on [0, 1].
      auto r = tabulate(nodes, [](int i) { return T(i % 2 == 0 ? 1.0 / (i * i - 1) : 0); });
      for (int j = 0; j < nodes; ++j) {
        const T t = 2.0 * x[j] - 1.0;
        T previous = 1, current = t;
        for (T& error : r) {
          error += current / double(nodes);
          previous = std::exchange(current, 2.0 * t * current - previous);
        }
      }
      return r;
    });
  }
}

inline void add_linear(Collection& all) {
  static constexpr int m = 20;
  const std::vector ones(n, 1.0);
  all.add("linear, full rank", {ones, {m - n}, std::vector(n, -1.0)}, [](auto x) {
    return tabulate(m, [&](int i) { return padded(x, i) - 2.0 / m * sum_of(x) - 1.0; });
  });
  all.add("linear, rank 1", {ones, {m * (m - 1) / (4.0 * m + 2)}}, [](auto x) {
    const auto moment = sum(1, n, [&](int j) { return double(j) * x[j - 1]; });
    return tabulate(m, [&](double i) { return i * moment - 1.0; });
  });
  all.add("linear, rank 1 with zeros", {ones, {(m * m + 3 * m - 6) / (4.0 * m - 6)}}, [](auto x) {
    const auto moment = sum(2, n - 1, [&](int j) { return double(j) * x[j - 1]; });
    return tabulate(m, [&](int i) { return (i == m ? 0.0 : i - 1) * moment - 1.0; });
  });
}

}  // namespace support::classic

namespace support {

/// The least sums of squares that have no closed form are given to six digits.
inline std::vector<NonlinearProblem> classic_problems() {
  classic::Collection all;
  classic::add_small_systems(all);
  classic::add_curve_fits(all);
  classic::add_penalties(all);
  classic::add_equations(all);
  classic::add_linear(all);
  return all.problems;
}

}  // namespace support
