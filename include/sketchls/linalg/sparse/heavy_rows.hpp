// Finding the heavy rows of a sparse matrix: those that dwarf the other rows in the columns that
// they share, as when a weight imposes a constraint. A column in a large unit makes no row heavy.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <sketchls/core/concepts.hpp>
#include <sketchls/core/random.hpp>
#include <sketchls/kernel/dense/vector.hpp>
#include <sketchls/kernel/sparse/sparse_blocks.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The weight of a row is its norm once each column is divided by its norm in the light rows.
struct HeavyRow {
  Index row;
  double weight;
};

/// From this weight on, a method that is stable only in norm may lose a third of the digits.
template <Number T>
double least_heavy_weight() {
  return 1 / std::cbrt(machine_epsilon<T>);
}

/// The median of a sample of those among size_of(0) … size_of(count − 1) that are not 0.
template <std::invocable<Index> Size>
double sampled_median(Index count, const Size& size_of) {
  constexpr Index most = 255;
  const Index stretch = count / most + 1;
  std::vector<double> sample;
  for (Index first = 0; first + stretch <= count; first += stretch) {
    const double size = size_of(first + static_cast<Index>(mix(static_cast<std::uint64_t>(first)) %
                                                           static_cast<std::uint64_t>(stretch)));
    if (size > 0) sample.push_back(size);
  }
  const auto middle = sample.begin() + (std::ssize(sample) - 1) / 2;
  std::nth_element(sample.begin(), middle, sample.end());
  return sample.empty() ? 0 : *middle;
}

inline double sampled_median(const std::vector<double>& sizes) {
  return sampled_median(std::ssize(sizes), [&](Index i) { return sizes[i]; });
}

/// In rising order. The ridge adds to the light rows of a column that has some.
template <Number T, std::integral StorageIndex>
std::vector<HeavyRow> heavy_rows(const SparseBlocks<T, StorageIndex>& A, double ridge) {
  const Window whole{0, 0, A.rows(), A.cols()};
  const auto size_of = [](T value) -> double {
    return std::max<RealOf<T>>(std::abs(std::real(value)), std::abs(std::imag(value)));
  };
  std::vector<double> sizes(A.rows());
  A.for_each_entry(whole, [&](Index i, Index, T value) {
    sizes[i] = std::max<double>(sizes[i], size_of(value));
  });
  const double bar = least_heavy_weight<T>() * sampled_median(sizes);
  if (bar == 0 || std::ranges::none_of(sizes, [&](double size) { return size > bar; })) return {};

  std::vector<double> light(A.cols());
  A.for_each_entry(whole, [&](Index i, Index j, T value) {
    if (sizes[i] <= bar) light[j] = joint_norm(light[j], size_of(value));
  });
  // A column that lies in large rows alone may be in any unit.
  std::vector<double> weights(A.rows());
  std::vector<Index> lengths(A.rows());
  A.for_each_entry(whole, [&](Index i, Index j, T value) {
    if (sizes[i] <= bar || value == T(0)) return;
    ++lengths[i];
    if (light[j] > 0)
      weights[i] = joint_norm(weights[i], size_of(value) / joint_norm(light[j], std::sqrt(ridge)));
  });
  std::vector<HeavyRow> found;
  for (Index i = 0; i < A.rows(); ++i) {
    if (weights[i] > least_heavy_weight<T>() && is_finite(weights[i]))
      found.push_back({i, weights[i]});
  }
  // Rows that each fix one unknown do no harm, since scaling their columns makes them light.
  if (std::ranges::all_of(found, [&](const HeavyRow& heavy) { return lengths[heavy.row] == 1; }))
    return {};
  return found;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
