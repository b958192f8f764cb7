// Visiting the nodes of a factor from the leaves up, on all threads.
#pragma once

#include <atomic>
#include <concepts>
#include <sketchls/core/watch.hpp>
#include <sketchls/linalg/sparse/supernodal/supernodes.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Calls visit(scratch, s) for each node after those below it. The branches run side by side, and a
/// node of the trunk may start threads of its own. Returns false if the watch has stopped it.
template <std::default_initializable Scratch, std::invocable<Scratch&, int> Visit>
bool from_the_leaves(const Supernodes& nodes, Watch* watch, const Visit& visit) {
  // Progress is counted in entries, and reported after about a thousandth of them.
  const Index lump = nodes.entries() / 1024 + least_task_entries;
  std::atomic<Index> done = 0;
  const auto visit_range = [&](Scratch& scratch, int first, int last) {
    Index counted = nodes[first].entries_at - lump;
    for (int s = first; s < last; ++s) {
      if (watch != nullptr && nodes[s].entries_at >= counted + lump) {
        if (s > first) done += nodes[s].entries_at - counted;
        counted = nodes[s].entries_at;
        if (!watch->proceed(static_cast<double>(done) / static_cast<double>(nodes.entries())))
          return;
      }
      visit(scratch, s);
    }
  };
  parallel_for<Scratch>(std::ssize(nodes.branches), [&](Scratch& scratch, Index b) {
    visit_range(scratch, nodes.branches[b].first, nodes.branches[b].last);
  });
  Scratch scratch;
  visit_range(scratch, nodes.trunk, nodes.size());
  return watch == nullptr || !watch->stopped();
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
