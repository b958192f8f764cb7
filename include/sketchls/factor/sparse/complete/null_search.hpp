// The null space of A, from the columns that its complete factor dropped.
//
//   1. Each dropped column gives a candidate, which is usually sparse.
//   2. Many candidates are tried on A in groups. Those of a group that is null need no more work.
//   3. The others are refined, and so become null vectors or weak directions of the factor.
//   4. Sparse null vectors stay as they are, and dense ones are orthonormalised.
//
// Where the candidates are many and dense, random combinations of them take their place. Those show
// the weak directions first, the strongest of them before the others.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <optional>
#include <sketchls/factor/sparse/complete/null_refinement.hpp>
#include <sketchls/factor/sparse/complete/sparse_basis.hpp>
#include <sketchls/linalg/sparse/supernodal/null_candidates.hpp>
#include <span>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// What a search may spend, in multiply-adds, before it gives up.
struct SearchBudget {
  double work;
  /// The same once a weak direction has turned up. QR has none, and may then be the cheaper way.
  double work_on_weak;
  /// The numbers that it may store.
  double entries;
};

/// It keeps references to its arguments. The problem has no ridge.
template <Number T>
class NullSearch {
  using Accumulator = Double<T>;
  using Vectors = SparseVectors<Accumulator>;
  using Origin = typename NullRefinement<T>::Origin;

 public:
  NullSearch(const Problem<T>& problem, const Columns<T>& columns, CompleteFactor<T>& factor,
             const SearchBudget& budget)
      : problem_(&problem),
        columns_(&columns),
        factor_(&factor),
        budget_(budget),
        refinement_(problem, columns, factor),
        d_(columns.norms.size()) {}

  /// Nothing if it gave up or was cancelled. Call it once.
  SKETCHLS_DETAIL_COLD std::optional<NullSpace<T>> run() {
    space_.restrict_to(columns_->norms);
    std::vector<int> places;
    for (const int place : factor_->L.dropped) {
      if (factor_->scales[factor_->L.nodes->order[place]] > 0) places.push_back(place);
    }
    if (are_many_and_dense(places)) return from_combinations(places);
    const std::optional<Vectors> candidates = find_candidates(places);
    if (!candidates) return std::nullopt;
    is_few_ = candidates->size() <= group_count;
    std::vector<Index> doubtful;
    sort_out(*candidates, doubtful);
    if (!refine(*candidates, doubtful)) return std::nullopt;

    const Vectors refused = set_sparse_part(space_, std::move(sparse_), d_, budget_.entries);
    const std::vector<Index> all = all_indices(refused.size());
    if (!has_room_for_dense(dense_count_ + refused.size())) return std::nullopt;
    for (Index first = 0; first < refused.size(); first += batch)
      dense_.push_back(written_out(refused, all, first));
    for (Matrix<T>& Z : dense_) {
      if (!add_dense(std::move(Z))) return std::nullopt;
    }
    return std::move(space_);
  }

 private:
  /// The groups that one pass tries, and the vectors that are refined together.
  static constexpr Index group_count = 8;
  static constexpr Index batch = 32;

  /// A vector with more than this share of entries is faster stored dense.
  static constexpr Index sparse_ratio = 8;

  [[nodiscard]] bool are_many_and_dense(const std::vector<int>& places) const {
    const Index count = std::ssize(places);
    if (count < 4 * batch) return false;
    std::vector<int> sample(group_count);
    for (Index k = 0; k < group_count; ++k)
      sample[k] = places[(2 * k + 1) * count / (2 * group_count)];
    const Vectors vectors =
        NullCandidateSolver<Accumulator>().solve(factor_->L, sample, negligible_null_entry);
    return sparse_ratio * std::ssize(vectors.values) > group_count * d_;
  }

  std::optional<NullSpace<T>> from_combinations(const std::vector<int>& places) {
    const Index count = std::ssize(places);
    if (!has_room_for_dense(count) || refinement_work(count) > budget_.work) return std::nullopt;
    bool may_be_weak = true;
    for (Index first = 0; first < count; first += batch) {
      const Index size = std::min<Index>(batch, count - first);
      Matrix<T> Z = combinations(places, first, size);
      if (may_be_weak) {
        if (!refinement_.refine(Z, Origin::combinations)) return std::nullopt;
        may_be_weak = Z.cols() < size / 2;
      } else {
        // The rest of the refinement comes after orthonormalising, which would undo it.
        refinement_.improve(Z);
      }
      if (!add_dense(std::move(Z))) return std::nullopt;
    }
    return std::move(space_);
  }

  [[nodiscard]] Matrix<T> combinations(const std::vector<int>& places, Index first,
                                       Index count) const {
    const Matrix<double> weights = probe<double>(std::ssize(places), count, first);
    Matrix<T> Z(d_, count);
    factor_->for_each_batch(count, [&](Index col, const RowTable<Accumulator>& Y) {
      set_zero(factor_->tile_of_table(Y));
      for (Index i = 0; i < weights.rows(); ++i) {
        for (Index c = 0; c < Y.cols; ++c) Y.row(places[i])[c] = weights(i, col + c);
      }
      factor_->finish_solve(Y, tile_of(Z).middle_cols(col, Y.cols));
    });
    return Z;
  }

  // In the user's variables, and of such a size that they are null if A·z is within the tolerance.
  std::optional<Vectors> find_candidates(const std::vector<int>& places) const {
    const SupernodalFactor<Accumulator>& L = factor_->L;
    using Solver = NullCandidateSolver<Accumulator>;
    const Index together = Solver::batch(*L.nodes);
    Vectors all;
    std::atomic<bool> fits = true;
    parallel_reduce<std::pair<Solver, Vectors>>(
        ceil_div(std::ssize(places), together),
        [&](std::pair<Solver, Vectors>& own, Index task) {
          const auto rest = std::span(places).subspan(task * together);
          const auto some = rest.first(std::min<std::size_t>(rest.size(), together));
          own.second = fits ? own.first.solve(L, some, negligible_null_entry) : Vectors();
        },
        [&](const std::pair<Solver, Vectors>& own, Index) {
          for (Index v = 0; v < own.second.size() && fits; ++v) append_unscaled(all, own.second, v);
          fits = fits && 2 * static_cast<double>(all.values.size()) <= budget_.entries;
        });
    if (!fits) return std::nullopt;
    return all;
  }

  void append_unscaled(Vectors& all, const Vectors& scaled, Index v) const {
    // Vectors that have grown more than this are held to a tighter test, since their differences
    // must be null too.
    constexpr double harmless_growth = 64;
    double growth = 1;
    double size = 0;
    for (Index p = scaled.starts[v]; p < scaled.starts[v + 1]; ++p) {
      const int j = scaled.indices[p];
      if (j >= d_) continue;
      all.add(j, factor_->scales[j] * scaled.values[p]);
      growth = std::max<double>(growth, abs_squared(scaled.values[p]));
      size = std::max<double>(size, abs_squared(refinement_.sizes()[j] * all.values.back()));
    }
    if (size == 0) return;  // only a column that A does not have
    const double factor =
        std::max<double>(std::sqrt(growth) / harmless_growth, 1) / std::sqrt(size);
    for (Index p = all.starts.back(); p < std::ssize(all.values); ++p) all.values[p] *= factor;
    all.end_vector();
  }

  // Keeps the candidates that are null as they stand, and lists the others. A few are all refined,
  // which costs little and gains digits.
  void sort_out(const Vectors& candidates, std::vector<Index>& doubtful) {
    struct Group {
      Index first;
      Index last;
    };
    std::vector<Group> failed = {{0, candidates.size()}};
    const Matrix<double> weights = probe<double>(candidates.size());
    while (!failed.empty()) {
      const auto [first, last] = failed.back();
      failed.pop_back();
      if (is_few_ || last - first == 1 || problem_->monitor.cancelled()) {
        for (Index v = first; v < last; ++v) doubtful.push_back(v);
        continue;
      }
      const Index step = ceil_div(last - first, group_count);
      auto Z = zeros<Matrix<T>>(d_, ceil_div(last - first, step));
      for (Index v = first; v < last; ++v)
        candidates.add_to(&Z(0, (v - first) / step), v, step == 1 ? 1 : weights(v));
      const Vector<double> squares = problem_->product_pass(Z).squares;
      for (Index g = 0; g < Z.cols(); ++g) {
        const Group group{first + g * step, std::min<Index>(first + (g + 1) * step, last)};
        if (std::sqrt(squares[g]) <= problem_->request.rule.tolerance) {
          for (Index v = group.first; v < group.last; ++v) sparse_.append(candidates, v);
        } else {
          failed.push_back(group);
        }
      }
    }
  }

  [[nodiscard]] Matrix<T> written_out(const Vectors& vectors, const std::vector<Index>& list,
                                      Index first) const {
    auto Z = zeros<Matrix<T>>(d_, std::min<Index>(batch, std::ssize(list) - first));
    for (Index c = 0; c < Z.cols(); ++c) vectors.add_to(&Z(0, c), list[first + c], 1);
    return Z;
  }

  // About three solves and passes for each.
  [[nodiscard]] double refinement_work(Index count) const {
    const auto entries = static_cast<double>(factor_->L.nodes->entries());
    constexpr double per_factor_entry = 12;
    constexpr double per_entry = 64;
    return static_cast<double>(count) *
           (per_factor_entry * entries +
            per_entry * (problem_->shape.entries + 8 * static_cast<double>(d_)));
  }

  [[nodiscard]] bool has_room_for_dense(Index count) const {
    const double entries = static_cast<double>(count) * static_cast<double>(d_);
    return count <= batch ||
           (entries <= budget_.entries && 4 * entries * static_cast<double>(count) <= budget_.work);
  }

  bool refine(const Vectors& candidates, const std::vector<Index>& doubtful) {
    const Index count = std::ssize(doubtful);
    for (Index first = 0; first < count; first += batch) {
      // Beside weak directions, the others take about this many times as many rounds.
      constexpr double slowdown = 3;
      const double allowed =
          refinement_.weak_count() > 0 ? budget_.work_on_weak / slowdown : budget_.work;
      if (count > batch && refinement_work(count - first) > allowed) return false;
      Matrix<T> Z = written_out(candidates, doubtful, first);
      if (!refinement_.refine(Z, Origin::factor)) return false;
      Index kept = 0;
      for (Index c = 0; c < Z.cols(); ++c) {
        const Index zeros = std::count(&Z(0, c), &Z(0, c) + d_, T(0));
        if (is_few_ || sparse_ratio * (d_ - zeros) > d_) {
          if (kept++ < c) std::copy_n(&Z(0, c), d_, &Z(0, kept - 1));
          continue;
        }
        for (int j = 0; j < d_; ++j) {
          if (Z(j, c) != T(0)) sparse_.add(j, Z(j, c));
        }
        sparse_.end_vector();
      }
      if (kept > 0) dense_.push_back(matrix_of(tile_of(Z).middle_cols(0, kept)));
      dense_count_ += kept;
      if (!has_room_for_dense(dense_count_ + refinement_.weak_count())) return false;
    }
    return true;
  }

  // Orthonormalising may cancel, and so magnify the errors. The result is then refined again.
  bool add_dense(Matrix<T> Z) {
    constexpr int most_rounds = 4;
    if (Z.cols() == 0) return true;
    for (int round = 0; round < most_rounds; ++round) {
      if (!space_.orthonormalise(Z)) return false;
      Matrix<T> refined = Z;
      if (!refinement_.refine(refined, Origin::null_vectors)) return false;
      if (!refinement_.has_corrected()) {
        if (Z.cols() > 0) space_.dense.push_back(std::move(Z));
        return true;
      }
      Z = std::move(refined);
    }
    return false;
  }

  const Problem<T>* problem_;
  const Columns<T>* columns_;
  CompleteFactor<T>* factor_;
  SearchBudget budget_;
  NullRefinement<T> refinement_;
  Index d_;
  bool is_few_ = false;
  /// The null vectors so far.
  Vectors sparse_;
  std::vector<Matrix<T>> dense_;
  Index dense_count_ = 0;
  NullSpace<T> space_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
