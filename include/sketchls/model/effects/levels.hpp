// Counting with the levels of Groups, over the rows that are in use.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <sketchls/core/parallel.hpp>
#include <sketchls/model/groups.hpp>
#include <sketchls/operator/centred.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Nonzero for each row that counts.
using RowMask = std::vector<std::uint8_t>;

template <Number T>
RowMask rows_in_use(const RowWeights<T>& weights) {
  RowMask used(weights.roots.size(), 1);
  for (Index i = 0; i < std::ssize(used) && weights.positive < std::ssize(used); ++i)
    used[i] = weights.roots[i] != T(0);
  return used;
}

inline void require_rows(std::string_view caller, const char* name, const std::vector<Groups>& sets,
                         Index rows) {
  for (Index k = 0; k < std::ssize(sets); ++k) {
    if (sets[k].rows() != rows)
      fail(caller, "X has ", rows, " rows but ", name, "[", k, "] has ", sets[k].rows(), " labels");
  }
}

/// The number of rows in each level.
inline std::vector<int> level_sizes(const Groups& groups, const RowMask& used) {
  std::vector<int> sizes(groups.levels());
  const int* codes = groups.codes().data();
  for (Index i = 0; i < std::ssize(used); ++i) sizes[codes[i]] += used[i];
  return sizes;
}

inline Index levels_in_use(const std::vector<int>& sizes) {
  return std::ssize(sizes) - std::ranges::count(sizes, 0);
}

/// The rows, sorted by level: those of level g are rows[starts[g]] to rows[starts[g + 1] − 1].
struct RowsByLevel {
  std::vector<int> starts;
  std::vector<int> rows;

  RowsByLevel(const Groups& groups, const RowMask& used, const std::vector<int>& sizes)
      : starts(groups.levels() + 1) {
    std::partial_sum(sizes.begin(), sizes.end(), starts.begin() + 1);
    rows.resize(starts.back());
    std::vector<int> next = starts;
    const int* codes = groups.codes().data();
    for (int i = 0; i < std::ssize(used); ++i) {
      if (used[i] != 0) rows[next[codes[i]]++] = i;
    }
  }
};

/// A level for each pair of levels that share a row.
inline Groups intersection(const Groups& a, const Groups& b, const RowMask& used) {
  const RowsByLevel sorted(a, used, level_sizes(a, used));
  std::vector<int> cells(used.size());
  std::vector<int> last_cell(b.levels(), -1);
  int count = 0;
  for (Index g = 0; g < a.levels(); ++g) {
    const int first = count;
    for (Index p = sorted.starts[g]; p < sorted.starts[g + 1]; ++p) {
      int& cell = last_cell[b.codes()[sorted.rows[p]]];
      if (cell < first) cell = count++;
      cells[sorted.rows[p]] = cell;
    }
  }
  return Groups(cells);
}

/// Whether each level of `inner` lies within one level of `outer`.
inline bool is_nested(const Groups& inner, const Groups& outer, const RowMask& used) {
  if (&inner.codes() == &outer.codes()) return true;
  std::vector<int> homes(inner.levels(), -1);
  for (Index i = 0; i < std::ssize(used); ++i) {
    if (used[i] == 0) continue;
    const int before = std::exchange(homes[inner.codes()[i]], outer.codes()[i]);
    if (before >= 0 && before != outer.codes()[i]) return false;
  }
  return true;
}

/// Gives weight 0 to each row that is alone in a level, until none is left, and returns their
/// number. An effect fits such a row exactly, so it would add a cluster and no information
/// (Correia, 2015). A row whose weight counts `repeats` is alone only if that is at most 1.
template <Number T>
Index drop_singletons(const std::vector<Groups>& sets, RowWeights<T>& weights, bool repeats) {
  RowMask used = rows_in_use(weights);
  std::vector<std::vector<int>> sizes(sets.size());
  parallel_for(std::ssize(sets), [&](Index k) { sizes[k] = level_sizes(sets[k], used); });
  if (std::ranges::all_of(sizes, [](const auto& set) { return std::ranges::count(set, 1) == 0; }))
    return 0;
  // The exclusive or of a level's rows is its last row, once the others are gone.
  std::vector<std::vector<int>> mixtures(sets.size());
  std::vector<int> alone;
  for (std::size_t k = 0; k < sets.size(); ++k) {
    mixtures[k].resize(sizes[k].size());
    for (int i = 0; i < std::ssize(used); ++i) mixtures[k][sets[k].codes()[i]] ^= i * used[i];
    for (std::size_t g = 0; g < sizes[k].size(); ++g) {
      if (sizes[k][g] == 1) alone.push_back(mixtures[k][g]);
    }
  }
  const Index before = weights.positive;
  while (!alone.empty()) {
    const int i = alone.back();
    alone.pop_back();
    if (used[i] == 0 || (repeats && std::real(weights.roots[i]) > 1)) continue;
    used[i] = 0;
    weights.roots[i] = 0;
    for (std::size_t k = 0; k < sets.size(); ++k) {
      const int g = sets[k].codes()[i];
      mixtures[k][g] ^= i;
      if (--sizes[k][g] == 1) alone.push_back(mixtures[k][g]);
    }
  }
  weights = RowWeights<T>(std::move(weights.roots));
  return before - weights.positive;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
