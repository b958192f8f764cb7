// Adding up the ranks' sparse matrices on the leader.
#pragma once

#include <numeric>
#include <optional>
#include <sketchls/linalg/sparse/normal_matrix.hpp>
#include <sketchls/mpi/team.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The leader's matrix becomes the sum. It gets nothing if a rank has none, or if they have more
/// than `most_entries` together.
template <Number T>
void sum_sparse(Team& team, std::optional<NormalMatrix<T>>& own, Index most_entries) {
  using Entry = Eigen::Triplet<Double<T>, int>;
  std::vector<Index> counts;
  std::vector<Entry> entries;
  team.together([&] { counts.resize(team.size()); });
  team.gather(own ? Index{own->nonZeros()} : most_entries + 1, counts.data());
  const Index total = std::accumulate(counts.begin(), counts.end(), Index{0});
  if (total > most_entries) return own.reset();
  team.together([&] {
    entries.reserve(team.leads() ? total : own->nonZeros());
    for (int j = 0; j < own->cols(); ++j) {
      for (int p = own->outerIndexPtr()[j]; p < own->outerIndexPtr()[j + 1]; ++p)
        entries.emplace_back(own->innerIndexPtr()[p], j, own->valuePtr()[p]);
    }
    if (team.leads()) entries.resize(total);
  });
  if (!team.leads()) team.send(entries.data(), std::ssize(entries), 0);
  Index filled = counts[0];
  for (int rank = 1; rank < team.size() && team.leads(); filled += counts[rank++]) {
    team.receive(entries.data() + filled, counts[rank], rank);
  }
  team.together([&] {
    if (team.leads()) own->setFromTriplets(entries.begin(), entries.end());
  });
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
