// The solver on rows that are spread over ranks. It runs on rank 0 alone, behind an operator that
// has every rank do its share of each pass. So the ranks cannot come to different decisions, even
// if their processors round differently, and the sketch or Gram matrix travels one way only.
#pragma once

#include <complex>
#include <exception>
#include <sketchls/mpi/layout.hpp>
#include <sketchls/mpi/share.hpp>
#include <sketchls/mpi/team.hpp>
#include <sketchls/solve/solver.hpp>
#include <string_view>
#include <utility>

namespace sketchls::detail {

/// The solver scales the columns of B. In B's place it is given one row of ones, in which it
/// leaves the factors that each rank applies to its own rows.
template <Number T>
class DistributedOperator final : public Operator<T> {
  using Task = Request::Task;

 public:
  /// `progress` is where the solver's latest report is kept.
  DistributedOperator(Share<T>& share, const RankLayout& layout, const Progress& progress)
      : share_(&share), layout_(layout), progress_(&progress) {}

  [[nodiscard]] Shape shape() const override { return layout_.whole; }

  [[nodiscard]] Matrix<T> sketch(const SparseSign<T>& S, const Blocks<T>& B,
                                 Index /*first_row*/) const override {
    return run({.task = Task::sketch,
                .sketch_rows = S.rows(),
                .nonzeros = S.nonzeros(),
                .seed = S.seed()},
               B)
        .sum;
  }

  [[nodiscard]] Matrix<T> gram(const Blocks<T>& B, GramRequest request,
                               Watch* /*watch*/) const override {
    return run({.task = Task::gram, .gram = request}, B).sum;
  }

  [[nodiscard]] TsqrFactor<T> reduce(const Blocks<T>& B, Watch* /*watch*/) const override {
    Job<T> job = run({.task = Task::reduce}, B);
    if (layout_.whole.rows < layout_.whole.cols) job.triangle.rows = std::move(job.sum);
    return std::move(job.triangle);
  }

  [[nodiscard]] Pass<T> pass(const Blocks<T>& B, const Matrix<T>& X) const override {
    return run({.task = Task::pass}, B, X).pass;
  }

  void require_finite(std::string_view /*caller*/, const Blocks<T>& B) const override {
    (void)run({.task = Task::check}, B);
  }

  [[nodiscard]] Vector<double> norms(const Blocks<T>& B) const override {
    return run({.task = Task::norms}, B).triangle.residual_norms;
  }

  [[nodiscard]] bool anywhere(bool flag) const override {
    return flag ||
           (layout_.has_callback && run({.task = Task::report}, DenseBlocks<T>()).cancelled);
  }

 private:
  [[nodiscard]] Job<T> run(Request request, const Blocks<T>& B, const Matrix<T>& X = {}) const {
    request.sides = B.cols();
    request.x_cols = X.cols();
    request.progress = *progress_;
    Job<T> job{.request = request, .X = X};
    Buffer<T> scratch;
    for (Index c = 0; c < B.cols(); ++c) {
      job.factors.push_back(std::real(B.block({0, c, 1, 1}, scratch)(0, 0)));
    }
    share_->perform(job);
    return job;
  }

  Share<T>* share_;
  RankLayout layout_;
  const Progress* progress_;
};

template <Number T>
Solution<Matrix<T>> lead(std::string_view caller, Share<T>& share, const RankLayout& layout,
                         Options options) {
  Progress latest;
  options.progress = [&](const Progress& progress) { return share.proceed(latest = progress); };
  const Matrix<T> ones = Matrix<T>::Ones(1, layout.sides);
  return solve<T>(caller, DistributedOperator<T>(share, layout, latest),
                  DenseBlocks<T>(tile_of(ones)), options)
      .solution;
}

/// A and B are this rank's rows. Every rank returns the same solution or throws.
template <Number T>
Solution<Matrix<T>> solve_distributed(std::string_view caller, Team& team, const Operator<T>& A,
                                      const Blocks<T>& B, const Options& options) {
  const RankLayout layout = agree_on_layout<T>(caller, team, A.shape(), B.cols(), options);
  Solution<Matrix<T>> fit;
  team.together([&] {
    require_solvable<T>(caller, layout.whole, layout.sides, options);
    fit.x.resize(layout.whole.cols, layout.sides);
  });
  Share<T> share(caller, team, layout, A, B, options);
  std::exception_ptr error;
  if (team.leads()) {
    error = Team::error_of([&] { fit = lead(caller, share, layout, options); });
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

}  // namespace sketchls::detail
