// The part of a sparse matrix's null space that its structure shows.
#pragma once

#include <algorithm>
#include <sketchls/core/concepts.hpp>
#include <sketchls/kernel/dense/vector.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Null vectors that share no column: the axis of each empty column, and one vector for each part
/// of a graph that nothing ties down.
template <Number T>
struct NullSpace {
  struct Entry {
    Index col;
    /// Of size 1.
    Double<T> sign;
  };
  std::vector<Entry> entries;
  /// Vector v is made of the entries from ends[v − 1] to ends[v].
  std::vector<Index> ends;

  [[nodiscard]] Index dimension() const { return std::ssize(ends); }
  void end_vector() { ends.push_back(std::ssize(entries)); }

  SKETCHLS_DETAIL_COLD void append(const NullSpace& other) {
    for (const Index end : other.ends) ends.push_back(std::ssize(entries) + end);
    entries.insert(entries.end(), other.entries.begin(), other.entries.end());
  }

  /// The axis of each column whose norm is 0, and those of these vectors that have no such column.
  SKETCHLS_DETAIL_COLD [[nodiscard]] NullSpace restricted_to(const Vector<double>& norms) const {
    NullSpace result;
    for (Index j = 0; j < norms.size(); ++j) {
      if (norms[j] > 0) continue;
      result.entries.push_back({j, 1});
      result.end_vector();
    }
    auto first = entries.begin();
    for (const Index end : ends) {
      const auto last = entries.begin() + end;
      if (std::all_of(first, last, [&](const Entry& entry) { return norms[entry.col] > 0; })) {
        result.entries.insert(result.entries.end(), first, last);
        result.end_vector();
      }
      first = last;
    }
    return result;
  }

  /// The columns that some vector touches, in rising order.
  SKETCHLS_DETAIL_COLD [[nodiscard]] std::vector<Index> columns() const {
    std::vector<Index> touched;
    touched.reserve(entries.size());
    for (const Entry& entry : entries) touched.push_back(entry.col);
    std::sort(touched.begin(), touched.end());
    return touched;
  }

  /// The sum of the vectors, each of norm 1 once its entries are multiplied by the columns' norms.
  SKETCHLS_DETAIL_COLD [[nodiscard]] Matrix<T> mixture(const Vector<double>& norms) const {
    Matrix<T> sum = Matrix<T>::Zero(norms.size(), 1);
    Index first = 0;
    for (const Index last : ends) {
      double length = 0;
      for (Index e = first; e < last; ++e) length = joint_norm(length, norms[entries[e].col]);
      for (; first < last; ++first)
        sum(entries[first].col) = static_cast<T>(entries[first].sign / length);
    }
    return sum;
  }

  /// Takes these vectors out of x.
  void project(T* x) const {
    Index first = 0;
    for (const Index last : ends) {
      const Double<T> mean = sum_along(x, first, last) / static_cast<double>(last - first);
      for (; first < last; ++first)
        x[entries[first].col] -= static_cast<T>(entries[first].sign * mean);
    }
  }

 private:
  // In pairs, or the error of a long sum would leave more of the vector in x than rounding does.
  SKETCHLS_DETAIL_NOINLINE Double<T> sum_along(const T* x, Index first, Index last) const {
    constexpr Index longest = 16;
    const Index middle = (first + last) / 2;
    if (last - first > longest) return sum_along(x, first, middle) + sum_along(x, middle, last);
    Double<T> sum = 0;
    for (Index e = first; e < last; ++e)
      sum += conjugate(entries[e].sign) * Double<T>(x[entries[e].col]);
    return sum;
  }
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
