// One rank's share of each pass over a distributed matrix.
#pragma once

#include <algorithm>
#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <sketchls/mpi/layout.hpp>
#include <sketchls/mpi/sparse_sum.hpp>
#include <sketchls/mpi/team.hpp>
#include <sketchls/operator/operator.hpp>
#include <sketchls/operator/row_views.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A call of one of Operator's functions, as the leader announces it.
struct Request {
  enum class Task : std::uint8_t {
    finish,
    report,
    sketch,
    gram,
    reduce,
    dense_rows,
    row_sizes,
    pass,
    check,
    norms,
    column_norms,
    prepare_passes,
    normal_matrix
  };
  Task task = Task::finish;
  /// Whether the right-hand sides are zeros, and not the ranks' own.
  bool zero_rhs = true;
  Index rhs_count = 0;
  /// The rows of a sketch, or the number of largest rows that is asked for.
  Index rows = 0;
  Index nonzeros = 0;
  Seed seed = {};
  GramRequest gram = {};
  NormalRequest normal = {};
  Progress progress = {};
};

/// A request with its arrays, and afterwards its result, which only the leader has in full.
template <Number T>
struct Job {
  Request request;
  std::vector<RealOf<T>> rhs_scales = {};
  Matrix<T> X = {};

  /// These two are added up over the ranks, and the next two are merged.
  Matrix<T> sum = {};
  Matrix<double> real_sum = {};
  ReducedRows<T> reduced = {};
  std::optional<NormalMatrix<T>> normal = {};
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
      team_->together([&] { proceed(request.progress); });
      job.cancelled = team_->any(cancelled_);
      return;
    }
    team_->together([&] {
      job.rhs_scales.resize(request.zero_rhs ? 0 : request.rhs_count);
      job.X.resize(layout_.whole.cols, request.task == Task::pass ? request.rhs_count : 0);
    });
    team_->broadcast(job.rhs_scales.data(), std::ssize(job.rhs_scales));
    team_->broadcast(job.X.data(), job.X.size());
    ReducedRows<T> incoming;
    team_->together([&] {
      prepare(job);
      // Without rows, A and B need not have the right columns, and are never read.
      if (layout_.rows > 0) work(job);
      if (team_->rank() % 2 == 0) incoming = job.reduced;
    });
    team_->sum(job.sum.data(), job.sum.size());
    if (request.task == Task::column_norms) {
      team_->join_norms(job.real_sum.data(), job.real_sum.size());
    } else {
      team_->sum(job.real_sum.data(), job.real_sum.size());
    }
    if (request.task == Task::reduce) merge(job.reduced, incoming);
    if (request.task == Task::normal_matrix)
      sum_sparse<T>(*team_, job.normal, request.normal.most_entries);
  }

 private:
  // Tells this rank's callback. A cancellation is remembered.
  bool proceed(const Progress& progress) {
    cancelled_ = cancelled_ || (options_->progress && !options_->progress(progress));
    return !cancelled_;
  }

  // The result of a rank without rows. What is not a sum has a column or some rows for each rank.
  void prepare(Job<T>& job) const {
    const Request& request = job.request;
    const Index d = request.gram.sample ? request.gram.sample->cols : layout_.whole.cols;
    const Index m = request.rhs_count;
    if (request.task == Task::sketch) job.sum = zeros<Matrix<T>>(request.rows, d + m);
    if (request.task == Task::gram) job.sum.setZero(d, d + m);
    if (request.task == Task::reduce) job.reduced = {d, m, request.rows};
    if (request.task == Task::dense_rows) job.sum.setZero(layout_.whole.rows, d + m);
    if (request.task == Task::row_sizes) job.real_sum.setZero(request.rows + 1, team_->size());
    if (request.task == Task::norms) job.real_sum.setZero(m, team_->size());
    if (request.task == Task::column_norms) job.real_sum.setZero(d, 1);
    if (request.task == Task::normal_matrix) job.normal.emplace(d, d);
    if (request.task == Task::pass) {
      job.sum.setZero(d, m);
      job.real_sum.setZero(m, 1);
    }
  }

  void work(Job<T>& job) {
    const Request& request = job.request;
    auto B = request.zero_rhs ? RightHandSides<T>::zero(layout_.rows, request.rhs_count)
                              : RightHandSides<T>(*B_, request.rhs_count);
    for (Index c = 0; c < std::ssize(job.rhs_scales); ++c) B.set_scale(c, job.rhs_scales[c]);
    Watch watch([&](double fraction) {
      return proceed({request.progress.method, false, fraction, request.progress.passes});
    });
    GramRequest own = request.gram;
    if (own.sample) {
      own.sample->rows = sampled_before(*request.gram.sample, layout_.first_row + layout_.rows) -
                         sampled_before(*request.gram.sample, layout_.first_row);
      if (own.sample->rows == 0) return;
    }

    if (request.task == Task::sketch) {
      const SparseSign<T> S(request.rows, layout_.whole.rows, request.seed, request.nonzeros);
      job.sum = A_->sketch(S, B, layout_.first_row);
    } else if (request.task == Task::gram) {
      job.sum = A_->gram(B, own, &watch);
    } else if (request.task == Task::reduce) {
      job.reduced = A_->reduce(B, request.rows, &watch);
    } else if (request.task == Task::dense_rows) {
      job.sum.middleRows(layout_.first_row, layout_.rows) = A_->dense_rows(B);
    } else if (request.task == Task::row_sizes) {
      const RowSizes sizes = A_->row_sizes(request.rows, own.sample);
      double* next = &job.real_sum(0, team_->rank());
      *next++ = sizes.rest;
      for (const RowSizes::Row& row : sizes.largest) *next++ = row.size;
    } else if (request.task == Task::pass) {
      Pass<T> pass = A_->pass(B, job.X, std::nullopt);
      job.sum = std::move(pass.gradient);
      job.real_sum = pass.squares;
    } else if (request.task == Task::norms) {
      job.real_sum.col(team_->rank()) = A_->norms_of(B);
    } else if (request.task == Task::column_norms) {
      job.real_sum = A_->column_norms();
    } else if (request.task == Task::prepare_passes) {
      if (auto faster = A_->for_many_passes(options_->max_memory))
        A_ = (faster_ = std::move(faster)).get();
    } else if (request.task == Task::normal_matrix) {
      job.normal = A_->normal_matrix(request.normal);
    } else {
      A_->require_finite(caller_, B);
    }
  }

  // How much of a sample lies above `row`, in whole runs.
  [[nodiscard]] Index sampled_before(const Sample& sample, Index row) const {
    constexpr Index run = short_run;
    const double share = static_cast<double>(row) / static_cast<double>(layout_.whole.rows);
    return static_cast<Index>(share * static_cast<double>(sample.rows)) / run * run;
  }

  // Up a binary tree, as in TSQR. A rank whose merge fails still passes its messages on.
  void merge(ReducedRows<T>& own, ReducedRows<T>& incoming) {
    const auto each_array = [](ReducedRows<T>& rows, const auto& move) {
      move(rows.largest);
      move(rows.rest.rows);
      move(rows.rest.residual_norms);
    };
    std::exception_ptr error;
    const int rank = team_->rank();
    for (int gap = 1; gap < team_->size(); gap *= 2) {
      if ((rank & gap) != 0) {
        each_array(own, [&](auto& M) { team_->send(M.data(), M.size(), rank - gap); });
        break;
      }
      if (rank + gap >= team_->size()) continue;
      each_array(incoming, [&](auto& M) { team_->receive(M.data(), M.size(), rank + gap); });
      if (!error) error = Team::error_of([&] { own.merge(incoming); });
    }
    own.count = layout_.whole.rows;
    team_->raise_everywhere(error);
  }

  std::string_view caller_;
  Team* team_;
  RankLayout layout_;
  const Operator<T>* A_;
  std::unique_ptr<const Operator<T>> faster_;
  const Blocks<T>* B_;
  const Options* options_;
  bool cancelled_ = false;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
