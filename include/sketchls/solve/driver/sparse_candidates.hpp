// Least squares with no dense factor: preconditioned CGLS (Hestenes and Stiefel, 1952) within
// iterative refinement, on a ladder of preconditioners.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <sketchls/factor/sparse/restricted.hpp>
#include <sketchls/solve/refine/dense_refinement.hpp>
#include <sketchls/solve/refine/residual_rule.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Which normal equations are solved: those for x, or those for the y in x = Aᴴy.
enum class Form : std::uint8_t { tall, wide };

/// A preconditioner for one matrix, with what is known of its null space.
template <Number T>
class IterativeSolver {
  using Rule = ResidualRule<T>;

 public:
  /// For Form::wide, A must have an adjoint. Throws if A is not finite.
  IterativeSolver(const Problem<T>& problem, Form form) : form_(form) {
    if (form == Form::wide) own_ = problem.A.adjoint();
    if (auto faster = matrix(problem).for_many_passes(problem.options.max_memory))
      own_ = std::move(faster);
    problem.monitor.count_pass();
    measure_columns(problem);
  }

  /// Finds the preconditioner while it solves. `dense_steps` is what a dense factor would cost,
  /// and it gives up where that is the better way on.
  Solution<Matrix<T>> climb(const Problem<T>& problem, const LadderMaker<T>& make_ladder,
                            double dense_steps) {
    const Vector<double> scales = ridged_norms(columns_.norms, problem.options.ridge);
    const bool tall = form_ == Form::tall;
    if (!in_range(tall ? problem : Problem<T>(problem, *own_), scales))
      return failure(problem, Status::out_of_range);
    probes_ = problem.request.least_norm != LeastNorm::unwanted;
    const RightHandSides<T> B = tall ? problem.B : RightHandSides<T>::none(problem.shape.cols);
    const Problem<T> probed = problem.restated(matrix(problem), probes_ ? B.padded() : B);
    TallIterate<T> iterate(probed, scales, zeros<Matrix<T>>(scales.size(), probed.B.cols()));
    iterate.project = [&](T* x) { columns_.null_space.project(x); };
    Rule rule(iterate, columns_, probes_ ? Rule::Probe::last : Rule::Probe::none);
    const double least = std::min<double>(columns_.threshold, largest_threshold);
    Status status = run_ladder(iterate, rule,
                               *make_ladder({&probed.A, &problem.options, inverses(scales), least}),
                               dense_steps);
    knows_rank_ = columns_.threshold <= largest_threshold &&
                  (problem.options.ridge > 0 ? ridge_determines_x(probed, dense_steps)
                                             : rule.null_space_is_whole());

    if (problem.monitor.cancelled()) status = Status::cancelled;
    iterate.states.resize(B.cols());
    iterate.X = iterate.X.leftCols(B.cols()).eval();
    if (status == Status::iteration_limit && status_of(iterate.states) == Status::success)
      status = Status::success;
    // A backward error that is small in norm may leave nothing of the light rows.
    if (status == Status::success && tall && (dense_steps < unlimited || !knows_rank_) &&
        has_heavy_rows(probed, columns_.norms)) {
      status = Status::ill_conditioned;
    }
    // With a ridge only one x is right, so one that may be off along a null vector is a failure.
    if (status == Status::success && tall && problem.options.ridge > 0 && !knows_rank_)
      status = Status::ill_conditioned;
    if (tall) return finish(problem, iterate, status);
    if (status != Status::success) return failure(problem, status);
    return knows_rank_ || dense_steps == unlimited ? solve(problem)
                                                   : failure(problem, Status::lost_rank);
  }

  /// With the preconditioner that climb() found.
  [[nodiscard]] Solution<Matrix<T>> solve(const Problem<T>& problem) const {
    problem.monitor.start_refining(Method::iterative);
    const auto project = [&](T* x) { columns_.null_space.project(x); };
    if (form_ == Form::wide) {
      const Problem<T> adjoint(problem, *own_);
      WideIterate<T> iterate(adjoint, columns_.norms, [&](Matrix<T>& G) {
        for (Index c = 0; c < G.cols(); ++c) project(&G(0, c));
      });
      Rule rule(iterate, columns_);
      // At an unknown rank, the equations may have no solution. The tall form then needs its steps.
      const double half = static_cast<double>(problem.monitor.iterations_left()) / 2;
      if (!knows_rank_) rule.be_patient(half, half);
      const Status status = refine(iterate, *M_, rule);
      // At any rank, x = Aᴴy has the least norm, unless y grew so long that its rounding shows.
      const bool ridged = problem.options.ridge > 0;
      const double most_growth = ridged ? 1 / std::sqrt(machine_epsilon<T>) : 256;
      const bool in_row_space = knows_rank_ || iterate.growth() <= most_growth;
      Solution<Matrix<T>> fit = finish(problem, iterate, status);
      if (fit.ok() && ridged && !in_row_space) fit.status = Status::ill_conditioned;
      fit.least_norm = fit.ok() && in_row_space;
      return fit;
    }
    const Problem<T> faster = problem.restated(matrix(problem), problem.B);
    TallIterate<T> iterate(faster, ridged_norms(columns_.norms, problem.options.ridge),
                           problem.start());
    iterate.project = project;
    for (Index c = 0; c < iterate.X.cols(); ++c) project(&iterate.X(0, c));
    Rule rule(iterate, columns_, Rule::Probe::none);
    return finish(problem, iterate, refine(iterate, *M_, rule));
  }

 private:
  /// A factor that dropped more than this would be no preconditioner.
  static constexpr double largest_threshold = 1e-2;

  [[nodiscard]] const Operator<T>& matrix(const Problem<T>& problem) const {
    return own_ ? *own_ : problem.A;
  }

  void measure_columns(const Problem<T>& problem) {
    Vector<double>& norms = columns_.norms = matrix(problem).column_norms();
    if (!all_finite(norms.data(), norms.size())) problem.require_finite();
    const RankRule& rule = problem.request.rule;
    const double least = rule.scaling == Scaling::none && problem.options.ridge == 0
                             ? rule.tolerance * norms.maxCoeff()
                             : 0;
    std::vector<double> others;
    for (Index j = 0; j < norms.size(); ++j) {
      if (norms[j] > least) {
        others.push_back(norms[j]);
        continue;
      }
      norms[j] = 0;
    }
    columns_.null_space = NullSpace<T>().restricted_to(norms);
    const auto middle = others.begin() + std::ssize(others) / 2;
    std::nth_element(others.begin(), middle, others.end());
    columns_.typical = others.empty() ? 0 : *middle;
    columns_.inverse_norms = inverses(norms);
    columns_.threshold = rule.threshold(ridged_norms(norms, problem.options.ridge));
  }

  Status run_ladder(TallIterate<T>& iterate, Rule& rule, Ladder<T>& ladder, double dense_steps) {
    Monitor& monitor = iterate.problem.monitor;
    const bool has_dense = dense_steps < unlimited;
    constexpr double dense_reserve = 100;  // iterations; a sketch may need 60
    for (bool climbed = true;;) {
      M_ = ladder.M;
      if (climbed) restart(iterate);
      for (RhsState& state : iterate.states) state.reason = StopReason::none;
      rule.be_patient(std::min<double>(ladder.patience(), dense_steps),
                      has_dense ? dense_reserve : 0);
      monitor.start_refining(Method::iterative);
      const Status status = refine(iterate, *M_, rule);
      // Before a dense factor is made just for the rank, a graph may show its null space.
      const bool wants_rank = has_dense && status == Status::success &&
                              !rule.null_space_is_whole() &&
                              M_->kind() == Preconditioning::diagonal;
      if ((status != Status::stalled && !wants_rank) || ladder.patience() >= dense_steps)
        return status;

      monitor.start_route(Method::iterative);
      const double steps = std::min<double>(rule.steps_needed().value_or(unlimited), dense_steps);
      climbed = monitor.watch_pass([&](Watch* watch) { return ladder.climb(steps, watch); });
      if (monitor.cancelled()) return Status::cancelled;
      if (climbed) {
        confirm(iterate.problem, std::exchange(ladder.proposed, {}));
        rule.start_again();
      } else if (has_dense || !rule.steps_needed()) {
        return status;
      }
    }
  }

  // Along a null vector that only the ridge holds, rounding errors reach x times the squared norm
  // of its columns over λ. They may cost four digits where a dense factor could do better, and
  // otherwise half of them. The columns that are too long for that must have no unknown dependence.
  bool ridge_determines_x(const Problem<T>& ridged, double dense_steps) const {
    constexpr double two_digits = 1e-2;
    const double share = dense_steps < unlimited ? two_digits : std::pow(machine_epsilon<T>, 0.25);
    Columns<T> longest = columns_;
    for (double& size : longest.norms)
      size = share * size > std::sqrt(ridged.options.ridge) ? size : 0;
    if (longest.norms.isZero(0)) return true;
    if (ridged.monitor.cancelled() || ridged.monitor.iterations_left() < 1) return false;
    longest.inverse_norms = inverses(longest.norms);
    longest.null_space = columns_.null_space.restricted_to(longest.norms);
    const ZeroBlocks<T> none(ridged.shape.rows, 0);
    const Options options;
    const Problem<T> plain(ridged.caller, ridged.A, none, options, ridged.monitor);
    const Problem<T> probed = plain.restated(plain.A, RightHandSides<T>::zero(none.rows(), 1));
    TallIterate<T> iterate(probed, longest.norms, Matrix<T>(longest.norms.size(), 1));
    iterate.project = [&](T* x) { longest.null_space.project(x); };
    restart(iterate);
    Rule rule(iterate, longest, Rule::Probe::last);
    // Half of the steps are left for a dense factor, or for a wide solve.
    const double half = static_cast<double>(ridged.monitor.iterations_left()) / 2;
    if (dense_steps < unlimited || form_ == Form::wide) rule.be_patient(half, half);
    const RestrictedPreconditioner<T> M(*M_, longest.norms);
    return refine(iterate, M, rule) == Status::success && rule.null_space_is_whole();
  }

  // The probe starts again from a random x, and the others from where they are.
  void restart(TallIterate<T>& iterate) const {
    if (probes_) {
      Matrix<T> z = probe<T>(iterate.X.rows());
      divide_rows(z, iterate.scales);
      iterate.X.col(iterate.X.cols() - 1) = z;
    }
    for (Index c = 0; c < iterate.X.cols(); ++c) iterate.project(&iterate.X(0, c));
  }

  // Adds the proposed null vectors to the known ones, if one pass shows a mixture of them as null.
  void confirm(const Problem<T>& problem, const NullSpace<T>& proposed) {
    if (proposed.dimension() == 0) return;
    const auto is_left_out = [&](const auto& entry) { return columns_.norms[entry.col] == 0; };
    const Matrix<T> v = proposed.mixture(columns_.norms);
    if (std::ranges::any_of(proposed.entries, is_left_out) ||
        problem.length_of(v) >
            problem.request.rule.tolerance * scaled_norm(v.data(), columns_.norms))
      return;
    columns_.null_space.append(proposed);
  }

  [[nodiscard]] Solution<Matrix<T>> finish(const Problem<T>& problem, Iterate<T>& iterate,
                                           Status status) const {
    Solution<Matrix<T>> fit = solution_of(iterate, status);
    for (Index c = 0; c < fit.x.cols() && fit.ok() && form_ == Form::tall; ++c) {
      if (may_have_underflowed(columns_.norms, problem.options.ridge, &fit.x(0, c),
                               problem.b_norms[c] / problem.b_scale(c))) {
        fit.status = Status::out_of_range;
      }
    }
    return described(problem, std::move(fit));
  }

  [[nodiscard]] Solution<Matrix<T>> failure(const Problem<T>& problem, Status status) const {
    return described(problem,
                     {{.status = status}, zeros<Matrix<T>>(problem.shape.cols, problem.B.cols())});
  }

  [[nodiscard]] Solution<Matrix<T>> described(const Problem<T>& problem,
                                              Solution<Matrix<T>> fit) const {
    const Index d = columns_.norms.size();
    // A ridge that is lost beside the typical column does not count.
    const bool penalised =
        std::sqrt(problem.options.ridge) > problem.request.rule.tolerance * columns_.typical;
    const Index rank = penalised ? d : d - columns_.null_space.dimension();
    fit.rank = knows_rank_ ? std::min<Index>(rank, problem.shape.rows) : Summary::unknown_rank;
    fit.least_norm = fit.ok() && knows_rank_;
    fit.method = Method::iterative;
    fit.preconditioner = M_ ? M_->kind() : Preconditioning::none;
    fit.seed = problem.options.seed;
    fit.passes = problem.monitor.passes();
    fit.iterations = problem.monitor.iterations();
    return fit;
  }

  Form form_;
  /// The matrix whose normal equations are solved, unless that is the problem's own A.
  std::shared_ptr<const Operator<T>> own_;
  Columns<T> columns_;
  std::shared_ptr<const Preconditioner<T>> M_;
  /// Only the least norm needs the rank, and so a probe.
  bool probes_ = true;
  bool knows_rank_ = false;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
