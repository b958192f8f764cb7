// One rank's share of each pass over a distributed matrix.
#pragma once

#include <algorithm>
#include <cstdint>
#include <exception>
#include <sketchls/mpi/layout.hpp>
#include <sketchls/mpi/team.hpp>
#include <sketchls/solve/operator.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace sketchls::detail {

/// A call of one of Operator's functions, as the leader announces it.
struct Request {
  enum class Task : std::uint8_t { finish, sketch, gram, reduce, pass, check, norms, report };
  Task task = Task::finish;
  /// The columns of B, which are all or none, and of X.
  Index sides = 0;
  Index x_cols = 0;
  Index sketch_rows = 0;
  Index nonzeros = 0;
  Seed seed = {};
  GramRequest gram = {};
  Progress progress = {};
};

/// A request with its arrays, and afterwards its result, which only the leader has in full.
template <Number T>
struct Job {
  Request request;
  /// The factor by which each column of B is multiplied.
  std::vector<RealOf<T>> factors = {};
  Matrix<T> X = {};

  Matrix<T> sum = {};
  Pass<T> pass = {};
  TsqrFactor<T> triangle = {};
  bool cancelled = false;
};

template <Number T>
class Share {
  using Task = Request::Task;

 public:
  /// Keeps references to its arguments.
  Share(std::string_view caller, Team& team, const RankLayout& layout, const Operator<T>& A,
        const Blocks<T>& B, const Options& options)
      : caller_(caller), team_(&team), layout_(layout), A_(&A), B_(&B), options_(&options) {}

  /// The leader passes the job to be done, and the others an empty one, which becomes the same.
  void perform(Job<T>& job) {
    const Request& request = job.request;
    team_->broadcast(&job.request, 1);
    if (request.task == Task::finish) return;
    if (request.task == Task::report) {
      team_->together([&] { proceed(request.progress, !team_->leads()); });
      job.cancelled = team_->any(cancelled_);
      return;
    }
    team_->together([&] {
      job.factors.resize(request.sides);
      job.X.resize(layout_.whole.cols, request.x_cols);
    });
    team_->broadcast(job.factors.data(), request.sides);
    team_->broadcast(job.X.data(), job.X.size());
    TsqrFactor<T> incoming;
    team_->together([&] {
      work(job);
      if (team_->rank() % 2 == 0) incoming = job.triangle;
    });
    team_->sum(job.sum.data(), job.sum.size());
    team_->sum(job.pass.gradient.data(), job.pass.gradient.size());
    team_->sum(job.pass.squares.data(), job.pass.squares.size());
    if (request.task == Task::reduce || request.task == Task::norms) merge(job.triangle, incoming);
  }

  /// Tells this rank's callback, if `tell` is set. A cancellation is remembered.
  bool proceed(const Progress& progress, bool tell = true) {
    cancelled_ = cancelled_ || (tell && options_->progress && !options_->progress(progress));
    return !cancelled_;
  }

 private:
  void work(Job<T>& job) {
    const Request& request = job.request;
    const Index d = layout_.whole.cols;
    const Index m = request.sides;
    const DenseBlocks<T> none({nullptr, layout_.rows, 0});
    const ScaledBlocks<T> scaled(*B_, job.factors.data());
    const Blocks<T>* B = m == 0 ? &none : B_;
    if (std::ranges::any_of(job.factors, [](RealOf<T> factor) { return factor != 1; })) B = &scaled;
    Watch watch([&](double fraction) {
      return proceed({request.progress.method, false, fraction, request.progress.passes});
    });
    // Without rows, A and B need not have the right columns, and are never read.
    const bool has_rows = layout_.rows > 0;

    if (request.task == Task::sketch) {
      const SparseSign<T> S(request.sketch_rows, layout_.whole.rows, request.seed,
                            request.nonzeros);
      job.sum = has_rows ? A_->sketch(S, *B, layout_.first_row) : zeros<Matrix<T>>(S.rows(), d + m);
    } else if (request.task == Task::gram) {
      GramRequest own = request.gram;
      own.sample = sampled_before(own, layout_.first_row + layout_.rows) -
                   sampled_before(own, layout_.first_row);
      const bool wanted = has_rows && (request.gram.sample == 0 || own.sample > 0);
      job.sum = wanted ? A_->gram(*B, own, &watch) : zeros<Matrix<T>>(d, d + m);
    } else if (request.task == Task::reduce) {
      arrange(job, has_rows ? A_->reduce(*B, &watch) : TsqrFactor<T>(0, m));
    } else if (request.task == Task::pass) {
      job.pass = has_rows ? A_->pass(*B, job.X) : Pass<T>(d, job.X.cols());
    } else if (request.task == Task::norms) {
      job.triangle = TsqrFactor<T>(0, m);  // with no columns of A, all of B is left over
      if (has_rows) job.triangle.residual_norms = A_->norms(*B);
    } else if (has_rows) {
      A_->require_finite(caller_, *B);
    }
  }

  // How much of a sample lies above `row`, in the whole runs that SampledBlocks takes.
  [[nodiscard]] Index sampled_before(const GramRequest& request, Index row) const {
    constexpr Index run = 8;
    const double share = static_cast<double>(row) / static_cast<double>(layout_.whole.rows);
    return static_cast<Index>(share * static_cast<double>(request.sample)) / run * run;
  }

  // A block with fewer rows than columns reduces to its own rows. If the whole of A is as wide,
  // they go to their place in job.sum. Otherwise they become a triangle like any other.
  void arrange(Job<T>& job, TsqrFactor<T> own) const {
    const Index d = layout_.whole.cols;
    const Index m = job.request.sides;
    const Tile<const T> rows = tile_of(own.rows);
    if (layout_.whole.rows < d) {
      job.triangle = TsqrFactor<T>(0, m);
      job.sum = zeros<Matrix<T>>(layout_.whole.rows, d + m);
      if (rows.rows > 0)
        copy_tile(tile_of(job.sum).middle_rows(layout_.first_row, rows.rows), rows);
    } else if (rows.rows == d) {
      job.triangle = std::move(own);
    } else {
      job.triangle = TsqrFactor<T>(d, m);
      job.triangle.add_rows(DenseBlocks<T>(rows.middle_cols(0, d)),
                            DenseBlocks<T>(rows.middle_cols(d, m)));
    }
  }

  // Up a binary tree, as in TSQR. A rank whose merge fails still passes its messages on.
  void merge(TsqrFactor<T>& own, TsqrFactor<T>& incoming) {
    std::exception_ptr error;
    const int rank = team_->rank();
    for (int gap = 1; gap < team_->size(); gap *= 2) {
      if ((rank & gap) != 0) {
        team_->send(own.rows.data(), own.rows.size(), rank - gap);
        team_->send(own.residual_norms.data(), own.residual_norms.size(), rank - gap);
        break;
      }
      if (rank + gap >= team_->size()) continue;
      team_->receive(incoming.rows.data(), incoming.rows.size(), rank + gap);
      team_->receive(incoming.residual_norms.data(), incoming.residual_norms.size(), rank + gap);
      if (!error) error = Team::error_of([&] { own.merge(incoming); });
    }
    team_->raise_everywhere(error);
  }

  std::string_view caller_;
  Team* team_;
  RankLayout layout_;
  const Operator<T>* A_;
  const Blocks<T>* B_;
  const Options* options_;
  bool cancelled_ = false;
};

}  // namespace sketchls::detail
