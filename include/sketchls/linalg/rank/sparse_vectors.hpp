// A list of sparse vectors, such as the null vectors of a sparse matrix.
#pragma once

#include <sketchls/core/concepts.hpp>
#include <sketchls/kernel/dense/vector.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
struct SparseVectors {
  /// Vector v has the entries from starts[v] to starts[v + 1], in no order.
  std::vector<Index> starts = {0};
  std::vector<int> indices = {};
  std::vector<T> values = {};

  [[nodiscard]] Index size() const { return std::ssize(starts) - 1; }

  void add(int index, T value) {
    indices.push_back(index);
    values.push_back(value);
  }
  void end_vector() { starts.push_back(std::ssize(indices)); }

  /// Appends vector v of another list.
  void append(const SparseVectors& other, Index v) {
    for (Index p = other.starts[v]; p < other.starts[v + 1]; ++p)
      add(other.indices[p], other.values[p]);
    end_vector();
  }

  /// Gives each vector a norm of 1.
  void normalise() {
    for (Index v = 0; v < size(); ++v) {
      T* const first = values.data() + starts[v];
      const Index count = starts[v + 1] - starts[v];
      scale(first, T(1 / norm(first, count)), count);
    }
  }

  /// x += factor·(vector v).
  template <Number Entry>
  void add_to(Entry* x, Index v, T factor) const {
    for (Index p = starts[v]; p < starts[v + 1]; ++p)
      x[indices[p]] += static_cast<Entry>(values[p] * factor);
  }

  /// (vector v)ᴴ·x.
  template <Number Entry>
  [[nodiscard]] T dot(Index v, const Entry* x) const {
    return sum_along(x, starts[v], starts[v + 1]);
  }

 private:
  // In pairs, or the error of a long sum would leave more of a vector in x than rounding does.
  template <Number Entry>
  SKETCHLS_DETAIL_NOINLINE T sum_along(const Entry* x, Index first, Index last) const {
    constexpr Index longest = 16;
    const Index middle = (first + last) / 2;
    if (last - first > longest) return sum_along(x, first, middle) + sum_along(x, middle, last);
    T sum = 0;
    for (Index p = first; p < last; ++p) sum += conjugate(values[p]) * T(x[indices[p]]);
    return sum;
  }
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
