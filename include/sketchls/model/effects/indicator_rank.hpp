// The rank of the indicators of several sets of Groups: the degrees of freedom that their effects
// take. Two sets lose one for each connected component (Abowd, Creecy and Kramarz, 2002).
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <numeric>
#include <optional>
#include <sketchls/linalg/disjoint_sets.hpp>
#include <sketchls/model/effects/levels.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The connected components of the graph in which each row joins its levels of two sets. Within
/// one, a constant can be moved from the effects of one set to those of the other.
struct Components {
  /// For each level of either set, a level of the second that stands for its component; or −1.
  std::vector<int> of_first;
  std::vector<int> of_second;
  Index count = 0;

  Components() = default;

  Components(const Groups& first, const Groups& second, const RowMask& used)
      : of_first(first.levels(), -1), of_second(second.levels(), -1) {
    DisjointSets<> parts(second.levels());
    for (Index i = 0; i < std::ssize(used); ++i) {
      if (used[i] == 0) continue;
      const int g = second.codes()[i];
      of_second[g] = g;
      int& met = of_first[first.codes()[i]];
      if (met < 0) met = g;
      parts.join(met, g);
    }
    for (int g = 0; g < second.levels(); ++g) {
      if (of_second[g] >= 0) of_second[g] = parts.root(g);
      count += of_second[g] == g ? 1 : 0;
    }
    for (int& met : of_first) met = met < 0 ? met : of_second[met];
  }
};

/// The null space of integer equations that come one at a time, modulo a prime near 2³¹.
class ModularNullSpace {
 public:
  explicit ModularNullSpace(Index size) : basis_(size, std::vector<std::int64_t>(size)) {
    for (Index j = 0; j < size; ++j) basis_[j][j] = 1;
  }

  [[nodiscard]] Index dimension() const { return std::ssize(basis_); }

  /// Returns the work that it took.
  Index impose(const std::vector<int>& equation) {
    Index work = 0;
    values_.assign(basis_.size(), 0);
    for (std::size_t j = 0; j < equation.size(); ++j) {
      for (std::size_t v = 0; v < basis_.size() && equation[j] != 0; ++v, ++work)
        values_[v] = (values_[v] + equation[j] * basis_[v][j]) % prime;
    }
    const Index pivot =
        std::ranges::find_if(values_, [](std::int64_t v) { return v != 0; }) - values_.begin();
    if (pivot == dimension()) return work;
    for (Index v = pivot + 1; v < dimension(); ++v) {
      for (std::size_t j = 0; j < equation.size() && values_[v] != 0; ++j, ++work)
        basis_[v][j] = (values_[pivot] * basis_[v][j] - values_[v] * basis_[pivot][j]) % prime;
    }
    basis_.erase(basis_.begin() + pivot);
    return work;
  }

 private:
  static constexpr std::int64_t prime = 2'147'483'647;

  std::vector<std::vector<std::int64_t>> basis_;
  std::vector<std::int64_t> values_;
};

/// What the sets after the first two add to the rank, which is at most `bound`. Nothing if that is
/// too much work.
///
/// Effects that add up to zero in every row are sought. Two rows in one level of the first set give
/// an equation without that set. A spanning forest of the second set's levels writes each of its
/// effects as its parent's plus a combination of the further ones. Each equation that closes a
/// cycle then holds the further effects alone.
inline std::optional<Index> further_rank(const std::vector<Groups>& sets, const RowMask& used,
                                         Index bound) {
  constexpr Index most_further_levels = 1024;
  constexpr Index most_entries = Index{1} << 25;
  constexpr Index most_work = Index{1} << 28;  // about half a second
  Index size = 0;
  for (std::size_t k = 2; k < sets.size(); ++k) size += sets[k].levels();
  if (size > most_further_levels || capped_product(size, sets[1].levels()) > most_entries)
    return std::nullopt;
  std::vector<int> last_rows(sets[0].levels(), -1);
  std::vector<int> parents(sets[1].levels(), -1);  // at a root, minus the size of its tree
  std::vector<int> offsets(size * sets[1].levels());
  std::vector<int> equation(size);
  ModularNullSpace null_space(size);
  Index work = 0;
  // Adds the sum of a row's effects, as the root that it returns and the further effects.
  const auto add_row = [&](int row, int sign) {
    for (Index k = 2, first = 0; k < std::ssize(sets); first += sets[k++].levels())
      equation[first + sets[k].codes()[row]] += sign;
    int g = sets[1].codes()[row];
    for (; parents[g] >= 0; g = parents[g]) {
      for (Index j = 0; j < size; ++j) equation[j] += sign * offsets[g * size + j];
    }
    return g;
  };
  for (int i = 0; i < std::ssize(used) && size - null_space.dimension() < bound; ++i) {
    const int before = used[i] == 0 ? -1 : std::exchange(last_rows[sets[0].codes()[i]], i);
    if (before < 0) continue;
    if ((work += size) > most_work) return std::nullopt;
    std::ranges::fill(equation, 0);
    int parent = add_row(i, 1);
    int child = add_row(before, -1);
    if (parent == child) {
      work += null_space.impose(equation);
      continue;
    }
    const int sign = parents[parent] <= parents[child] ? 1 : -1;
    if (sign < 0) std::swap(parent, child);
    parents[parent] += std::exchange(parents[child], parent);
    for (Index j = 0; j < size; ++j) offsets[child * size + j] = sign * equation[j];
  }
  return size - null_space.dimension();
}

/// Sets of Groups, and how each pair of them hangs together.
class Indicators {
 public:
  struct Pair {
    /// `first` is the one with more levels.
    Index first = 0;
    Index second = 0;
    Components components = {};
  };

  struct Rank {
    Index value = 0;
    /// If not, the value is an upper bound.
    bool exact = true;
  };

  Indicators(std::vector<Groups> given, RowMask rows)
      : sets(std::move(given)), used(std::move(rows)), by_size(sets.size()) {
    std::iota(by_size.begin(), by_size.end(), 0);
    std::ranges::stable_sort(by_size, std::greater<>(), [&](Index k) { return sets[k].levels(); });
    for (std::size_t k = 1; k < sets.size(); ++k) {
      for (std::size_t l = 0; l < k; ++l) pairs.push_back({by_size[l], by_size[k]});
    }
    sizes.resize(sets.size());
    parallel_for(std::ssize(pairs) + std::ssize(sets), [&](Index task) {
      if (const Index k = task - std::ssize(pairs); k >= 0) {
        sizes[k] = level_sizes(sets[k], used);
      } else {
        pairs[task].components = {sets[pairs[task].first], sets[pairs[task].second], used};
      }
    });
  }

  std::vector<Groups> sets;
  RowMask used;
  /// The numbers of the sets, from that with the most levels down.
  std::vector<Index> by_size;
  std::vector<Pair> pairs;
  /// The rows in each level of each set.
  std::vector<std::vector<int>> sizes;

  /// Of the sets that are not nested in one of the `clusters`, together with a constant.
  [[nodiscard]] Rank rank(const std::vector<Groups>& clusters = {}) const {
    std::vector<bool> counts(sets.size());
    std::vector<Groups> counted;
    std::vector<Index> gains;  // the most that each adds to those before it
    for (const Index k : by_size) {
      const auto holds_it = [&](const Groups& outer) { return is_nested(sets[k], outer, used); };
      if (std::ranges::any_of(clusters, holds_it)) continue;
      const Index levels = levels_in_use(sizes[k]);
      Index gain = levels;
      for (const Pair& pair : pairs) {
        if (pair.second == k && counts[pair.first])
          gain = std::min<Index>(gain, levels - pair.components.count);
      }
      if (gain == 0) continue;
      counts[k] = true;
      counted.push_back(sets[k]);
      gains.push_back(gain);
    }
    const Index bound = std::accumulate(gains.begin(), gains.end(), Index{0});
    if (counted.size() <= 2) return {std::max<Index>(bound, 1)};
    const Index two = gains[0] + gains[1];
    const std::optional<Index> further = further_rank(counted, used, bound - two);
    return {further ? two + *further : bound, further.has_value()};
  }
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
