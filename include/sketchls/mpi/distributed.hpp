// The solver on rows that are spread over ranks. It runs on rank 0 alone, behind an operator that
// has every rank do its share of each pass. So the ranks cannot come to different decisions, even
// if their processors round differently, and the sketch or Gram matrix travels one way only.
#pragma once

#include <cassert>
#include <exception>
#include <memory>
#include <optional>
#include <sketchls/mpi/layout.hpp>
#include <sketchls/mpi/share.hpp>
#include <sketchls/mpi/team.hpp>
#include <sketchls/solve/driver/driver.hpp>
#include <string_view>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Every rank has its own rows of B, so only the scales of the right-hand sides are passed on.
template <Number T>
class DistributedOperator final : public Operator<T> {
  using Task = Request::Task;

 public:
  DistributedOperator(Share<T>& share, const RankLayout& layout)
      : share_(&share), layout_(layout) {}

  /// Tells every rank's callback, and returns whether all of them want to go on.
  bool report(const Progress& progress) {
    progress_ = progress;
    return !run({.task = Task::report}, RightHandSides<T>::none(0)).cancelled;
  }

  [[nodiscard]] Shape shape() const override { return layout_.whole; }
  [[nodiscard]] bool has_adjoint() const override { return false; }
  [[nodiscard]] std::unique_ptr<const Operator<T>> adjoint() const override { return nullptr; }

  [[nodiscard]] Pass<T> pass(const RightHandSides<T>& B, const Matrix<T>& X,
                             [[maybe_unused]] std::optional<Tile<T>> residual) const override {
    assert(!residual);  // its rows lie on all the ranks
    Job<T> job = run({.task = Task::pass}, B, X);
    Pass<T> pass;
    pass.gradient = std::move(job.sum);
    pass.squares = job.real_sum;
    return pass;
  }

  /// Each rank keeps its own copy, if it needs one.
  [[nodiscard]] std::unique_ptr<const Operator<T>> for_many_passes(
      std::uint64_t /*bytes*/) const override {
    (void)run({.task = Task::prepare_passes}, RightHandSides<T>::none(0));
    return nullptr;
  }

  [[nodiscard]] Vector<double> column_norms() const override {
    return run({.task = Task::column_norms}, RightHandSides<T>::none(0)).real_sum;
  }

  [[nodiscard]] std::optional<NormalMatrix<T>> normal_matrix(
      const NormalRequest& request) const override {
    return run({.task = Task::normal_matrix, .normal = request}, RightHandSides<T>::none(0)).normal;
  }

  [[nodiscard]] Matrix<T> sketch(const SparseSign<T>& S, const RightHandSides<T>& B,
                                 Index /*first_row*/) const override {
    return run({.task = Task::sketch, .rows = S.rows(), .nonzeros = S.nonzeros(), .seed = S.seed()},
               B)
        .sum;
  }

  [[nodiscard]] Matrix<T> gram(const RightHandSides<T>& B, const GramRequest& request,
                               Watch* /*watch*/) const override {
    return run({.task = Task::gram, .gram = request}, B).sum;
  }

  [[nodiscard]] ReducedRows<T> reduce(const RightHandSides<T>& B, Index kept,
                                      Watch* /*watch*/) const override {
    return run({.task = Task::reduce, .rows = kept}, B).reduced;
  }

  [[nodiscard]] Matrix<T> dense_rows(const RightHandSides<T>& B) const override {
    return run({.task = Task::dense_rows}, B).sum;
  }

  [[nodiscard]] RowSizes row_sizes(Index count, std::optional<Sample> sample) const override {
    const Request request{.task = Task::row_sizes, .rows = count, .gram = {.sample = sample}};
    const Matrix<double> by_rank = run(request, RightHandSides<T>::none(0)).real_sum;
    const Vector<double> largest = by_rank.bottomRows(count).reshaped();
    RowSizes sizes(DenseBlocks<double>(tile_of(largest)), count);
    sizes.rest = joint_norm(sizes.rest, by_rank.row(0).stableNorm());
    return sizes;
  }

  [[nodiscard]] Vector<double> norms_of(const RightHandSides<T>& B) const override {
    return leading_norms(Matrix<double>(run({.task = Task::norms}, B).real_sum.transpose()),
                         B.cols());
  }

  void require_finite(std::string_view /*caller*/, const RightHandSides<T>& B) const override {
    (void)run({.task = Task::check}, B);
  }

 private:
  [[nodiscard]] Job<T> run(Request request, const RightHandSides<T>& B,
                           const Matrix<T>& X = {}) const {
    request.zero_rhs = B.is_zero();
    request.rhs_count = B.cols();
    request.progress = progress_;
    Job<T> job{.request = request, .rhs_scales = B.scales(), .X = X};
    share_->perform(job);
    return job;
  }

  Share<T>* share_;
  RankLayout layout_;
  Progress progress_;
};

template <Number T>
Solution<Matrix<T>> lead(std::string_view caller, Share<T>& share, const RankLayout& layout,
                         const Blocks<T>& own_B, Options options,
                         const PreconditionerSource<T>& preconditioners) {
  DistributedOperator<T> A(share, layout);
  if (layout.has_callback) options.progress = [&](const Progress& now) { return A.report(now); };
  // A rank without rows need not have given B its columns.
  const ZeroBlocks<T> empty(0, layout.rhs_count);
  // A dense factor must fit on every rank.
  if (may_iterate(layout.whole, options)) options.max_memory = layout.least_memory;
  return pose_and_solve<T>(caller, A, layout.rows > 0 ? own_B : empty, options,
                           {.preconditioners = preconditioners})
      .solution;
}

/// A and B are this rank's rows. Every rank returns the same solution or throws.
template <Number T>
Solution<Matrix<T>> solve_distributed(std::string_view caller, Team& team, const Operator<T>& A,
                                      const Blocks<T>& B, const Options& options,
                                      const PreconditionerSource<T>& preconditioners) {
  const RankLayout layout = agree_on_layout<T>(caller, team, A.shape(), B.cols(), options);
  Solution<Matrix<T>> fit;
  team.together([&] {
    if (!may_iterate(layout.whole, options))
      require_solvable<T>(caller, layout.whole.rows, layout.whole.cols, layout.rhs_count, options);
    fit.x.resize(layout.whole.cols, layout.rhs_count);
  });
  Share<T> share(caller, team, layout, A, B, options);
  std::exception_ptr error;
  if (team.leads()) {
    error = Team::error_of([&] { fit = lead(caller, share, layout, B, options, preconditioners); });
    if (team.failed()) std::rethrow_exception(error);
  }
  // The leader's empty job tells the others to finish.
  for (bool finished = false; !finished;) {
    Job<T> job;
    share.perform(job);
    finished = job.request.task == Request::Task::finish;
  }
  team.raise_everywhere(error);
  Summary summary = fit;
  team.broadcast(&summary, 1);
  team.broadcast(fit.x.data(), fit.x.size());
  return {summary, std::move(fit.x)};
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
