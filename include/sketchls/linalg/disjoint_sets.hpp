// The connected components of a graph whose edges come one at a time, by union and find with path
// halving (Tarjan and van Leeuwen, 1984).
#pragma once

#include <concepts>
#include <numeric>
#include <sketchls/core/scalar.hpp>
#include <type_traits>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Sets of the numbers below a count. Each set is named by its lowest member, its root.
///
/// With a Sign, which is a number of size 1, each member also has a sign relative to its root.
template <class Sign = void>
  requires std::is_void_v<Sign> || Number<Sign>
class DisjointSets {
  static constexpr bool is_signed = !std::is_void_v<Sign>;
  using Stored = std::conditional_t<is_signed, Sign, float>;

 public:
  explicit DisjointSets(Index count) : parents_(count), signs_(is_signed ? count : 0, Stored(1)) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  int root(int member) { return find(member).root; }
  Stored sign(int member) { return find(member).sign; }

  /// Joins the sets of a and b, if they are apart, so that sign(a) = ratio·sign(b).
  void join(int a, int b, [[maybe_unused]] Stored ratio = Stored(1)) {
    if (parents_[a] == parents_[b]) return;
    const Place of_a = find(a);
    const Place of_b = find(b);
    if (of_a.root == of_b.root) return;
    const bool a_is_higher = of_a.root > of_b.root;
    const int higher = a_is_higher ? of_a.root : of_b.root;
    parents_[higher] = a_is_higher ? of_b.root : of_a.root;
    if constexpr (is_signed) {
      const Stored between_roots = conjugate(of_a.sign) * ratio * of_b.sign;
      signs_[higher] = a_is_higher ? between_roots : conjugate(between_roots);
    }
  }

 private:
  struct Place {
    int root;
    Stored sign;
  };

  Place find(int member) {
    Stored sign(1);
    while (parents_[member] != member) {
      if constexpr (is_signed) sign *= signs_[member] *= signs_[parents_[member]];
      member = parents_[member] = parents_[parents_[member]];
    }
    return {member, sign};
  }

  std::vector<int> parents_;
  /// Relative to the parent.
  std::vector<Stored> signs_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
