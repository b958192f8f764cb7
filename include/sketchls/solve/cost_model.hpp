// About how long each route takes. The model looks at the problem and at the width of the vector
// instructions, and never at the threads or a clock, so that a result repeats bit for bit.
//
// Costs are in nanoseconds on two cores, fitted to bench/sweep_bench.cpp. Only ratios matter.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/kernel/simd/simd.hpp>
#include <sketchls/solve/operator.hpp>
#include <sketchls/solve/preconditioner.hpp>

namespace sketchls::detail {

template <Number T>
class CostModel {
 public:
  /// The factor is to serve `solves` solves with `sides` right-hand sides each.
  CostModel(const Shape& shape, Index sides, Index solves, double epsilon)
      : shape_(shape),
        n_(static_cast<double>(shape.rows) / shape.processes),
        d_(static_cast<double>(shape.cols)),
        m_(static_cast<double>(std::max<Index>(sides, 1))),
        solves_(static_cast<double>(solves)),
        epsilon_(epsilon) {
    shape_.entries /= shape.processes;
  }

  /// The whole solve, on a matrix whose Gram noise would be `noise` times the machine epsilon.
  [[nodiscard]] double total(const Route& route, double noise) const {
    return factoring(route) + refining(route, noise);
  }

  [[nodiscard]] double refining(const Route& route, double noise) const {
    return solves_ * passes(route, noise) * pass();
  }

  [[nodiscard]] double factoring(const Route& route) const {
    if (route.method == Method::direct) {
      return (shape_.storage == Storage::matrix_free ? d_ * pass() / m_ : 0) + qr(n_);
    }
    if (route.method == Method::sketch) {
      const auto k = static_cast<double>(route.rows);
      return sketching(route) + (route.ill ? qr(k) : dense_gram(k, route.single));
    }
    if (shape_.storage == Storage::dense) return dense_gram(n_, route.single);
    if (shape_.storage == Storage::matrix_free) return d_ * pass() / m_ + cholesky();
    return shape_.entries * (4 + m_ + shape_.entries / n_) + 4 * d_ * d_ + cholesky();
  }

  /// Forming and factoring the Gram matrix of that many dense rows.
  [[nodiscard]] double dense_gram(double rows, bool single) const {
    const double products = (d_ + 4) * (d_ / 2 + m_ + 4) * multiply_add * (single ? 0.5 : 1);
    return rows * (1.2 * (d_ + m_) * read + products) + cholesky();
  }

 private:
  static constexpr double read = 0.055 * sizeof(T);
  static constexpr double multiply_add = (is_complex<T> ? 0.5 : 0.2) / lanes<T>;
  /// What any pass or sketch costs, however small.
  static constexpr double overhead = 500;

  [[nodiscard]] double cholesky() const { return d_ * d_ * (d_ * multiply_add / 3 + 4); }

  [[nodiscard]] double qr(double rows) const {
    return rows * (d_ + m_) * (2 * read + (1.7 * d_ + 50) * multiply_add) + 4 * cholesky();
  }

  [[nodiscard]] double pass() const {
    const double solves = 2 * d_ * d_ * std::max<double>(read, 4 * m_ * multiply_add);
    if (shape_.storage != Storage::dense) {
      return overhead + solves + m_ * (1.5 * shape_.entries + n_);
    }
    // With many columns, a block has left the near caches before its second product.
    const double reads = d_ > 400 ? 1.6 : 1;
    return overhead + solves + n_ * (d_ + m_) * (reads * read + (2 + 3 * m_) * multiply_add);
  }

  [[nodiscard]] double sketching(const Route& route) const {
    const auto k = static_cast<double>(route.rows);
    const auto nonzeros = static_cast<double>(route.nonzeros);
    const double fixed = 8 * overhead + 4 * k * (d_ + m_) * read + 2 * nonzeros * n_;
    if (shape_.storage == Storage::sparse) return fixed + 2 * nonzeros * (shape_.entries + n_ * m_);
    // A line of each bucket stays in cache up to about this many rows.
    constexpr double cached_rows = 12000;
    const double add = read * (0.4 + 0.5 * std::log2(std::max<double>(k / cached_rows, 1)));
    const double making = shape_.storage == Storage::matrix_free ? d_ * pass() / m_ / 2 : 0;
    return fixed + making + n_ * (d_ + m_ + 4) * (1.3 * read + nonzeros * add);
  }

  [[nodiscard]] double passes(const Route& route, double noise) const {
    constexpr double u = machine_epsilon<T>;
    if (route.method == Method::direct) return 1;
    // Each step leaves this share of the error, which starts at as much again.
    double share = (route.single ? machine_epsilon<float> : u) * noise;
    if (route.method == Method::sketch) {
      share = std::sqrt(d_ / static_cast<double>(route.rows));
    }
    share = std::clamp<double>(share, u, 0.9);
    // An ill-conditioned A usually has a large x, whose rounding hides the last digits of z.
    const double goal = std::max<double>(std::sqrt(2 * epsilon_ / stretch_of(route)) / 1.2,
                                         route.ill ? std::pow(u, 0.7) : u);
    const double steps = std::ceil(std::log(std::min<double>(goal, 0.9)) / std::log(share));
    if (epsilon_ > 0) return steps;
    return route.method == Method::sketch ? steps + 2 : std::max<double>(steps - 1, 1);
  }

  Shape shape_;
  double n_;
  double d_;
  double m_;
  double solves_;
  double epsilon_;
};

}  // namespace sketchls::detail
