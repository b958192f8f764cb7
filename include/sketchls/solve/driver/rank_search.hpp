// Finding the null space of a large sparse A, once a probe has suggested that there is one. The
// ways are tried from the cheapest up, and after each the solver checks whether any null vector is
// left.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <sketchls/solve/refine/sparse_refinement.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// It keeps references to its arguments, and adds what it finds to the factorization.
template <Number T>
class RankSearch {
 public:
  /// Only dependences among the `relevant` columns are looked for. `spent` is what the solve has
  /// cost so far and `most` what the search may, in steps with the diagonal.
  RankSearch(const Problem<T>& problem, SparseFactorization<T>& factorization,
             PreconditionerSequence<T>& sequence, Vector<double> relevant, double spent,
             double most)
      : plain_(problem),
        has_ridge_(problem.options.ridge > 0),
        M_(&factorization),
        sequence_(&sequence),
        relevant_(std::move(relevant)),
        cheap_(factorization.preconditioner->is_complete()
                   ? most
                   : std::min<double>(times_the_solve * spent, most)),
        most_(most) {}

  /// Returns whether it has learnt something. A factor that is not cheap is made only if allowed.
  SKETCHLS_DETAIL_COLD bool next(bool allows_any_factor) {
    bool has_learnt = false;
    while (!has_learnt && way_ != Way::none && !plain_.problem.monitor.cancelled()) {
      switch (way_) {
        case Way::graph:
          way_ = Way::cheap_factor;
          if (!M_->columns.null_space.has_only_axes()) break;
          sequence_->propose(std::min<double>(cheap_, unlimited / graph_over_cheap) *
                             graph_over_cheap);
          has_learnt = confirm_null_vectors(plain_.problem, std::exchange(sequence_->proposed, {}),
                                            M_->columns);
          break;
        case Way::cheap_factor:
          way_ = Way::probe;
          has_learnt = reveal(relevant_, cheap_);
          break;
        case Way::probe:
          has_learnt = follow_probe();
          break;
        default:
          if (!allows_any_factor) return false;
          has_learnt = reveal(relevant_, most_);
          // If Cholesky's null space proves incomplete, QR is asked next.
          if (!has_learnt || has_ridge_) way_ = Way::none;
      }
    }
    return has_learnt;
  }

  /// Whether a probe has shown that the known null vectors are all, however weak other directions
  /// are.
  [[nodiscard]] bool is_settled() const { return is_settled_; }

 private:
  enum class Way : std::uint8_t { graph, cheap_factor, probe, any_factor, none };

  /// A way is cheap if it costs no more than this many times the solve so far.
  static constexpr double times_the_solve = 2;
  /// Looking for a graph may cost this much more, since it spares the factor and the probes.
  static constexpr double graph_over_cheap = 4;
  /// Each null vector that is taken from a probe costs a whole solve.
  static constexpr int most_probed_vectors = 4;

  [[nodiscard]] Columns<T> restricted_to(const Vector<double>& norms) const {
    Columns<T> some = M_->columns;
    some.restrict_to(norms);
    return some;
  }

  bool reveal(const Vector<double>& norms, double steps) {
    const bool is_whole = !has_ridge_ && &norms == &relevant_;
    std::optional<Columns<T>> some;
    if (!is_whole) some = restricted_to(norms);
    Monitor& monitor = plain_.problem.monitor;
    monitor.start_route(Method::iterative);
    std::optional<Revelation<T>> made = monitor.watch_pass([&](Watch* watch) {
      return sequence_->reveal(plain_.problem, some ? *some : M_->columns, steps, watch);
    });
    if (!made) return false;
    std::shared_ptr<const Preconditioner<T>> partial;
    if (!is_whole) partial = std::move(made->preconditioner);
    M_->adopt(std::move(*made));
    // Beside a ridge, only this factor can show quickly that no null vector is left.
    if (has_ridge_ && &norms == &relevant_) {
      is_settled_ =
          run_probe(plain_.problem, restricted_to(relevant_), *partial, ProbeDepth::full, {})
              .has_died_out;
    }
    return true;
  }

  // A probe that is run to the end dies out, or becomes a null vector that touches every dependent
  // column. If those are few, their factor is cheap.
  bool follow_probe() {
    way_ = Way::any_factor;
    const Columns<T> columns = restricted_to(relevant_);
    const StepBudget budget{in_steps_of(*sequence_, most_), steps_to_judge_a_factor};
    ProbeResult<T> found = run_probe(plain_.problem, columns, *M_, ProbeDepth::full, budget);
    if (found.has_died_out) return is_settled_ = true;
    if (!found.is_null) return false;

    const Index d = relevant_.size();
    // The probe's other entries are its errors, which are far below this.
    const double least = std::sqrt(columns.threshold) / 16 *
                         scaled_norm(found.x.data(), relevant_) / std::sqrt(static_cast<double>(d));
    Vector<double> support = Vector<double>::Zero(d);
    for (const Index j : columns.null_space.columns(relevant_)) support[j] = relevant_[j];
    Index count = 0;
    for (Index j = 0; j < d; ++j) {
      if (relevant_[j] * static_cast<double>(std::abs(found.x(j))) > least)
        support[j] = relevant_[j];
      count += support[j] > 0 ? 1 : 0;
    }
    const bool is_first = probed_vectors_++ == 0;
    bool has_learnt = is_first && 2 * count <= d && reveal(support, most_);
    if (!has_learnt && probed_vectors_ <= most_probed_vectors) {
      NullSpace<T>& space = M_->columns.null_space;
      has_learnt = space.orthonormalise(found.x);
      if (has_learnt) space.dense.push_back(std::move(found.x));
    }
    if (has_learnt) way_ = Way::probe;
    return has_learnt;
  }

  WithoutRidge<T> plain_;
  bool has_ridge_;
  SparseFactorization<T>* M_;
  PreconditionerSequence<T>* sequence_;
  /// The norms of the relevant columns, and 0 for the others.
  Vector<double> relevant_;
  double cheap_;
  double most_;
  Way way_ = Way::graph;
  int probed_vectors_ = 0;
  bool is_settled_ = false;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
