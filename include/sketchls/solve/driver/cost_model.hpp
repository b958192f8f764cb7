// About how long each route takes. The model looks at the problem and at the width of the vector
// instructions, and never at the threads or a clock, so that a result repeats bit for bit.
//
// Costs are in nanoseconds on two cores. The rates are fitted to bench/sweep_bench.cpp, and only
// their ratios matter.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/factor/dense/row_sample.hpp>
#include <sketchls/factor/route.hpp>
#include <sketchls/kernel/simd/simd.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
class CostModel {
 public:
  /// The factor is to serve `solves` solves with `rhs_count` right-hand sides each.
  CostModel(const Shape& shape, Index rhs_count, Index solves, double epsilon)
      : storage_(shape.storage),
        entries_(shape.entries / shape.processes),
        n_(static_cast<double>(shape.rows) / shape.processes),
        d_(static_cast<double>(shape.cols)),
        m_(static_cast<double>(std::max<Index>(rhs_count, 1))),
        solves_(static_cast<double>(solves)),
        epsilon_(epsilon) {}

  /// The whole solve, on a matrix with this squared condition number.
  [[nodiscard]] double total(const Route& route, double squared_condition) const {
    return factoring(route) + solves_ * passes(route, squared_condition) * pass(m_);
  }

  [[nodiscard]] double factoring(const Route& route) const {
    // A matrix-free operator gives up its columns one product at a time.
    const double columns = storage_ == Storage::matrix_free ? d_ * pass(1) : 0;
    if (route.method == Method::direct) return columns + qr(n_);
    if (route.method == Method::sketch) {
      const auto k = static_cast<double>(route.sketch_rows);
      return columns / 2 + (route.is_sample() ? sampling(route) : sketching(route)) +
             (route.needs_qr ? qr(k) : dense_gram(k, d_, route.precision)) + correcting(route);
    }
    if (storage_ == Storage::dense) return dense_gram(n_, d_, route.precision);
    if (storage_ == Storage::matrix_free) return columns + cholesky(d_);
    // Each entry is sorted into its row, and then meets the others there.
    return entries_ * (sparse_sort + m_ + entries_ / n_) + cholesky(d_) + factor_entry * d_ * d_;
  }

  /// What dependent columns add to QR: its triangle is factored with pivots, and then once more.
  [[nodiscard]] double revealing() const { return 2 * qr(d_); }

  /// Forming and factoring the Gram matrix of a dense matrix of that size.
  [[nodiscard]] double dense_gram(double rows, double cols, Precision precision) const {
    const double rate = precision == Precision::single ? multiply_add_ / 2 : multiply_add_;
    const double products = (cols + tile_waste) * (cols / 2 + m_ + tile_waste) * rate;
    return rows * (gram_reads * (cols + m_) * read + products) + cholesky(cols);
  }

  /// One pass with that many vectors, and the triangular solves after it.
  [[nodiscard]] double pass(double vectors) const {
    const double fixed =
        overhead + 2 * d_ * d_ * std::max<double>(read, thin_product * vectors * multiply_add_);
    if (storage_ != Storage::dense) return fixed + vectors * (sparse_read * entries_ + n_);
    const double reads = std::min<double>(1 + d_ / cached_cols, 2);
    return fixed + n_ * ((d_ + vectors) * reads * read + 2 * d_ * vectors * multiply_add_);
  }

  /// The passes of one solve, after the factor is made.
  [[nodiscard]] double passes(const Route& route, double squared_condition) const {
    constexpr double u = machine_epsilon<T>;
    if (route.method == Method::direct) return 1;
    constexpr double slowest = 0.9;  // keeps the logarithms finite
    // The error starts at about the contraction factor, and falls by as much in each step.
    const double contraction = route.method == Method::sketch
                                   ? distortion(route)
                                   : gram_unit<T>(route) * squared_condition;
    // An ill-conditioned A usually has a large x, whose rounding hides the last digits of z.
    constexpr double visible_digits = 0.7;
    // The first z is the length of d random numbers, so it scatters more where they are few.
    const double epsilon_margin = 1.1 + 1.5 / std::sqrt(d_);
    const double goal =
        std::max<double>(std::sqrt(2 * epsilon_ * eigenvalue_bound(route)) / epsilon_margin,
                         route.needs_qr ? std::pow(u, visible_digits) : u);
    const double steps = std::ceil(std::log(std::min<double>(goal, slowest)) /
                                   std::log(std::clamp<double>(contraction, u, slowest)));
    if (epsilon_ > 0) return steps;
    // The Gram route's last step needs no pass, and a nearly exact factor takes plain steps too.
    if (route.method == Method::gram) return std::max<double>(steps - 1, 1);
    if (route.corrected_share == 1) return steps + 1;
    // Conjugate gradients lies between two fresh residuals. An ill A needs a second round.
    return steps + (route.needs_qr ? 4 : 2);
  }

  /// One step of Method::iterative with the diagonal, whose probe is one more vector.
  [[nodiscard]] double iterative_step() const {
    constexpr double vector_sweeps = 12;
    return overhead + (m_ + 1) * (sparse_read / 2 * entries_ + n_ + vector_sweeps * read * d_);
  }

 private:
  /// Reading a dense entry from memory, and a sparse one with its index and its two updates.
  static constexpr double read = 0.055 * sizeof(T);
  static constexpr double sparse_read = 1.5;
  static constexpr double sparse_sort = 4;
  static constexpr double sparse_scatter = 2;
  static constexpr double hash = 2;
  /// What any pass costs, however small.
  static constexpr double overhead = 500;
  /// Clearing, scaling and estimating, for each entry of a factor.
  static constexpr double factor_entry = 4;
  /// The columns that a register tile wastes on average.
  static constexpr double tile_waste = 4;
  static constexpr double gram_reads = 1.2;
  /// How much slower than the full rate a product with a few vectors runs.
  static constexpr double thin_product = 4;
  /// With more columns, a block that stays in the cache has shorter runs. Here they cost double.
  static constexpr double cached_cols = 3000;

  [[nodiscard]] double cholesky(double d) const {
    return d * d * (d * multiply_add_ / 4 + factor_entry);
  }

  [[nodiscard]] double qr(double rows) const {
    // The updates run below the product's rate, and the panels cost as much as some more columns.
    constexpr double slowdown = 1.25;
    constexpr double panel_cols = 15;
    return (rows - d_ / 3) * (d_ + m_) * (2 * read + (slowdown * d_ + panel_cols) * multiply_add_) +
           factor_entry * d_ * d_;
  }

  // How far from orthonormal a sketch leaves A·R⁻¹.
  [[nodiscard]] double distortion(const Route& route) const {
    const double share = route.corrected_share;
    if (share == 0)
      return std::sqrt(d_ / static_cast<double>(route.sketch_rows) * (1 - route.sampled_share));
    constexpr double left_by_single_precision = 1e-4;
    return std::max<double>(std::sqrt(d_ / (share * n_) * (1 - share)), left_by_single_precision);
  }

  // The product with R⁻¹ and its Gram matrix. Inverting R and multiplying by it cost d³ together.
  [[nodiscard]] double correcting(const Route& route) const {
    if (route.corrected_share == 0) return 0;
    const double rows = route.corrected_share * n_;
    return rows * d_ * (read + (d_ / 2 + tile_waste) * multiply_add_) +
           dense_gram(rows, d_, Precision::single) + d_ * d_ * (d_ * multiply_add_ + factor_entry);
  }

  // What reading scattered runs adds, with the two small samples that test the large one.
  [[nodiscard]] double sampling(const Route& route) const {
    constexpr double set_up = 60 * overhead;
    constexpr double tested_rows = 1024;
    constexpr double finding_a_run = 6;
    const auto k = static_cast<double>(route.sketch_rows);
    const auto run = static_cast<double>(sample_run(route.sketch_rows, static_cast<Index>(d_)));
    return set_up +
           (d_ + m_) * (k * read / 2 + (k / run + tested_rows / short_run) * finding_a_run);
  }

  [[nodiscard]] double sketching(const Route& route) const {
    const auto k = static_cast<double>(route.sketch_rows);
    const auto nonzeros = static_cast<double>(route.nonzeros);
    constexpr double set_up = 8 * overhead;
    constexpr double table_passes = 4;  // it is cleared, filled, transposed and read
    const double fixed = set_up + table_passes * k * (d_ + m_) * read + hash * nonzeros * n_;
    if (storage_ == Storage::sparse)
      return fixed + sparse_scatter * nonzeros * (entries_ + n_ * m_);
    // A line of each bucket stays in the cache up to about this many rows.
    constexpr double cached_rows = 12000;
    constexpr double cached_add = 0.4 * read;
    constexpr double add_per_doubling = 0.5 * read;
    constexpr double reads = 1.3;
    const double add =
        cached_add + add_per_doubling * std::log2(std::max<double>(k / cached_rows, 1));
    return fixed + n_ * (d_ + m_ + tile_waste) * (reads * read + nonzeros * add);
  }

  /// One multiply-add at the product kernel's rate.
  double multiply_add_ =
      (is_complex<T> ? 0.5 : 0.2) * sizeof(T) / std::max<double>(vector_bytes(), sizeof(T));
  Storage storage_;
  double entries_;
  double n_;
  double d_;
  double m_;
  double solves_;
  double epsilon_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
