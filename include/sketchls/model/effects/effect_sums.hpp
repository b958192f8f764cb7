// Absorbed effects as users read them. The data determine only their sums over a row's levels.
#pragma once

#include <algorithm>
#include <sketchls/core/concepts.hpp>
#include <sketchls/model/effects/indicator_rank.hpp>
#include <sketchls/model/inference/distributions.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The component of each level of set k, which is one of the pair.
inline const std::vector<int>& components_of(const Indicators::Pair& pair, Index k) {
  return k == pair.first ? pair.components.of_first : pair.components.of_second;
}

/// In each set but the first, the lowest level of each connected component gets the effect 0, and
/// an earlier set makes up for it. A level with no row in use gets NaN.
template <Number T>
void normalise_effects(std::vector<Vector<T>>& effects, const Indicators& indicators) {
  for (Index k = std::ssize(effects) - 1; k > 0; --k) {
    const Indicators::Pair* loosest = nullptr;
    for (const Indicators::Pair& pair : indicators.pairs) {
      if (std::max<Index>(pair.first, pair.second) == k &&
          (loosest == nullptr || pair.components.count > loosest->components.count))
        loosest = &pair;
    }
    const Index earlier = std::min<Index>(loosest->first, loosest->second);
    const std::vector<int>& own = components_of(*loosest, k);
    const std::vector<int>& others = components_of(*loosest, earlier);
    std::vector<T> shifts(loosest->components.of_second.size());
    for (Index g = std::ssize(own) - 1; g >= 0; --g) {
      if (own[g] >= 0) shifts[own[g]] = effects[k][g];
    }
    for (Index g = 0; g < std::ssize(own); ++g) effects[k][g] -= own[g] < 0 ? T(0) : shifts[own[g]];
    for (Index g = 0; g < std::ssize(others); ++g)
      effects[earlier][g] += others[g] < 0 ? T(0) : shifts[others[g]];
  }
  for (Index k = 0; k < std::ssize(effects); ++k) {
    for (Index g = 0; g < effects[k].size(); ++g) {
      if (indicators.sizes[k][g] == 0) effects[k][g] = static_cast<RealOf<T>>(undefined);
    }
  }
}

/// Adds to each row the effects of its labels, or NaN where their sum is not determined.
template <Number T>
void add_effects(Vector<T>& y, const Indicators& fitted, const std::vector<Vector<T>>& effects,
                 const std::vector<Groups>& groups) {
  std::vector<std::vector<Index>> known(groups.size());  // the fitted level, or −1
  for (std::size_t k = 0; k < groups.size(); ++k) {
    const bool same = &groups[k].codes() == &fitted.sets[k].codes();
    for (Index g = 0; g < groups[k].levels(); ++g)
      known[k].push_back(same ? g : fitted.sets[k].find(groups[k], g).value_or(-1));
  }
  for (Index i = 0; i < y.size(); ++i) {
    const auto level = [&](Index k) { return known[k][groups[k].codes()[i]]; };
    bool determined = true;
    for (Index k = 0; k < std::ssize(groups) && determined; ++k) {
      determined = level(k) >= 0;
      if (determined) y[i] += effects[k][level(k)];
    }
    for (const auto& [first, second, components] : fitted.pairs) {
      determined =
          determined && components.of_first[level(first)] == components.of_second[level(second)];
    }
    if (!determined) y[i] = static_cast<RealOf<T>>(undefined);
  }
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
