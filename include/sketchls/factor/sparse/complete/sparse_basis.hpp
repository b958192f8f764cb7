// Projecting on many sparse vectors without orthonormalising them, which would fill them in. A
// sparse factor of their Gram matrix serves instead.
#pragma once

#include <algorithm>
#include <limits>
#include <memory>
#include <sketchls/linalg/rank/null_space.hpp>
#include <sketchls/linalg/sparse/other_order.hpp>
#include <sketchls/linalg/sparse/supernodal/analysis.hpp>
#include <sketchls/linalg/sparse/supernodal/cholesky.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
bool share_no_entry(const SparseVectors<T>& vectors, Index d) {
  std::vector<char> is_used(d);
  return std::ranges::all_of(vectors.indices,
                             [&](int j) { return std::exchange(is_used[j], 1) == 0; });
}

/// The factor of the Gram matrix of unit vectors. Null if it does not fit that many entries.
template <Number T>
std::shared_ptr<const SupernodalFactor<T>> factor_gram(const SparseVectors<T>& vectors, Index d,
                                                       double most_entries) {
  // Two rounds of projection then leave only rounding errors.
  constexpr PivotRule half_the_digits{.least_quotient = 1e-7};
  const double countable = std::min<double>(most_entries, (std::numeric_limits<int>::max)());
  if (static_cast<double>(vectors.starts.back()) > countable) return nullptr;
  const std::vector<int> starts(vectors.starts.begin(), vectors.starts.end());
  const SparseBlocks<T, int> by_cols(d, vectors.size(), false, starts.data(), nullptr,
                                     vectors.indices.data(), vectors.values.data());
  const auto G =
      normal_matrix(in_other_order(by_cols).view, by_cols,
                    {.most_entries = static_cast<Index>(countable), .most_dense_rows = 0});
  if (!G) return nullptr;
  const Analysis analysis =
      analyse(adjacency_of(*G), (std::numeric_limits<double>::max)(), most_entries);
  if (!analysis.nodes) return nullptr;
  auto L = SupernodalCholesky<T>::factor(analysis.nodes, *G, Vector<double>::Ones(G->cols()),
                                         half_the_digits, nullptr);
  return L ? std::make_shared<const SupernodalFactor<T>>(std::move(*L)) : nullptr;
}

/// Makes the vectors the sparse part of a null space that has none. Returns those that it cannot
/// take, since they are nearly combinations of the others or there is no room for the factor.
template <Number T>
SKETCHLS_DETAIL_COLD SparseVectors<Double<T>> set_sparse_part(NullSpace<T>& space,
                                                              SparseVectors<Double<T>> vectors,
                                                              Index d, double most_entries) {
  using Accumulator = Double<T>;
  vectors.normalise();
  SparseVectors<Accumulator> refused;
  while (!share_no_entry(vectors, d)) {
    const auto L = factor_gram(vectors, d, most_entries);
    if (L && L->dropped.empty()) {
      space.solve_gram = [L](Accumulator* c) {
        const std::vector<int>& order = L->nodes->order;
        std::vector<Accumulator> y(order.size());
        for (std::size_t place = 0; place < y.size(); ++place) y[place] = c[order[place]];
        L->solve({y.data(), 1});
        L->solve_adjoint({y.data(), 1});
        for (std::size_t place = 0; place < y.size(); ++place) c[order[place]] = y[place];
      };
      break;
    }
    const SparseVectors<Accumulator> all = std::exchange(vectors, {});
    for (Index v = 0; v < all.size(); ++v) {
      const bool is_kept = L && !std::ranges::binary_search(L->dropped, L->nodes->places[v]);
      (is_kept ? vectors : refused).append(all, v);
    }
  }
  space.sparse = std::move(vectors);
  return refused;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
