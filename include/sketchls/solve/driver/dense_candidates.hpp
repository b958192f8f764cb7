// The dense factorizations: the routes that the planner names, on A or on its adjoint, and after
// them Householder QR that is accurate row by row.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <sketchls/factor/dense/factorize.hpp>
#include <sketchls/solve/driver/candidates.hpp>
#include <sketchls/solve/driver/route_planner.hpp>
#include <sketchls/solve/driver/strategy.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Whether heavy rows could have cost this factorization its rank or some digits of x. A method
/// that is stable in norm loses no more than the condition number, and a loss below heavy_ratio is
/// accepted.
template <Number T>
bool heavy_rows_could_matter(const Problem<T>& problem, const DenseFactorization<T>& made) {
  if (!made.ok()) return made.status == Status::lost_rank;
  const TriangularFactor<T>& factor = made.factor;
  if (factor.deficient()) return true;
  // Refining a wide problem repairs the loss for as long as it converges quickly.
  if (problem.is_adjoint_of_wide())
    return factor.triangle.orthogonality_loss(machine_epsilon<T>) > doubtful_orthogonality_loss;
  return problem.options.epsilon == 0 && made.condition > heavy_ratio(factor.cols());
}

/// A wide system is solved on Aᴴ, where the columns of A keep their units. If it is left with a
/// residual, a very short column may have been all that could remove it.
template <Number T>
SKETCHLS_DETAIL_COLD bool short_columns_could_matter(const Problem<T>& problem,
                                                     const Solution<Matrix<T>>& fit) {
  const double half_the_digits = std::sqrt(machine_epsilon<T>);
  if (!fit.ok() || problem.options.ridge > 0 || problem.shape.storage != Storage::dense ||
      problem.request.rule.scaling != Scaling::rows_and_columns ||
      fit.residual_norm <= half_the_digits * problem.rhs_norm())
    return false;
  if (!factor_fits<T>(problem.shape.rows, problem.shape.cols, problem.B.cols(), problem.options))
    return false;
  const Vector<double> norms = problem.A.column_norms();
  const double least = half_the_digits * largest_of(norms);
  return std::any_of(norms.data(), norms.data() + norms.size(),
                     [&](double size) { return size > 0 && size < least; });
}

/// Whether A may be written out as a dense matrix. A sparse one must be small for that.
template <Number T>
bool is_cheap_to_copy(const Problem<T>& problem) {
  constexpr Index most_filled_entries = Index{1} << 22;  // their QR takes well under a second
  const Shape& shape = problem.shape;
  return factor_fits<T>(shape.rows, shape.cols, problem.B.cols(), problem.options) &&
         (shape.storage == Storage::dense ||
          capped_product(shape.rows, shape.cols) <= most_filled_entries);
}

/// It keeps a reference to the strategy too.
template <Number T>
class DenseCandidates final : public Candidates<T> {
  using Candidates<T>::problem;

 public:
  DenseCandidates(const Problem<T>& posed, const Strategy<T>& strategy)
      : Candidates<T>(posed), strategy_(&strategy) {}

  bool factorize_next(FactoredSolution<T>& result) override {
    const std::optional<Route> next =
        route_ ? route_after(*route_, result.solution.status) : first_route();
    if (!next || (route_ && !may_fall_back_on(*next))) return false;
    route_ = next;
    result.factorization.reset();  // its memory may be needed
    result.factorization = std::make_shared<DenseFactorization<T>>(factorize_by(*next));
    return true;
  }

  [[nodiscard]] bool accepts(const Solution<Matrix<T>>& fit) override {
    if (adjoint_ && short_columns_could_matter(problem, fit)) required_ = row_wise_route;
    return fit.ok() && !required_;
  }

 private:
  // The problem whose tall matrix is factored.
  [[nodiscard]] const Problem<T>& tall() const { return adjoint_ ? *adjoint_problem_ : problem; }

  [[nodiscard]] RoutePlanner<T>& planner() {
    if (!planner_) planner_.emplace(tall(), strategy_->solves, strategy_->need == Need::inverse);
    return *planner_;
  }

  Route first_route() {
    const Shape& shape = problem.shape;
    require_solvable<T>(problem.caller, shape.rows, shape.cols, problem.B.cols(), problem.options);
    if (strategy_->sketch != nullptr)
      return {.method = Method::sketch, .sketch_rows = strategy_->sketch->rows()};
    const Factorization<T>* precedent = strategy_->precedent;
    const bool has_precedent = precedent != nullptr && precedent->dense() != nullptr;
    if (has_precedent && precedent->route.row_wise) return row_wise_route;
    if (prefers_wide_form()) {
      if (!must_factor_columns()) adjoint_ = problem.A.adjoint();
      if (!adjoint_) return row_wise_route;
      adjoint_problem_.emplace(problem, *adjoint_);
    }
    return has_precedent ? precedent->route : planner().first();
  }

  // A square system may be taken either way, and as a wide one the sizes of its rows do not matter.
  [[nodiscard]] bool prefers_wide_form() const {
    const Shape& shape = problem.shape;
    if (shape.rows != shape.cols) return shape.rows < shape.cols;
    return strategy_->need != Need::inverse && problem.request.rule.reference_norms.size() == 0 &&
           has_heavy_rows(problem, {});
  }

  // Only a factor of A itself tells about its columns. For a wide A that takes a dense copy.
  [[nodiscard]] bool must_factor_columns() const {
    return strategy_->need == Need::inverse ||
           (strategy_->need == Need::dependent_columns && is_cheap_to_copy(problem));
  }

  SKETCHLS_DETAIL_COLD std::optional<Route> route_after(const Route& last, Status status) {
    if (last.row_wise) return std::nullopt;
    if (required_) return std::exchange(required_, std::nullopt);
    if (strategy_->sketch != nullptr) return std::nullopt;
    if (problem.monitor.iterations_left() > 0) {
      if (const std::optional<Route> safer = planner().after(last, status)) return safer;
    }
    const bool unrefined = status == Status::stalled || status == Status::out_of_range;
    return adjoint_ && unrefined ? std::optional(row_wise_route) : std::nullopt;
  }

  // The row-wise factor of a wide A is as large as a dense A. If that does not fit, a dense A is
  // refused, and any other is left with the status that it has.
  [[nodiscard]] bool may_fall_back_on(const Route& route) const {
    const Shape& shape = problem.shape;
    return !route.row_wise || shape.storage == Storage::dense ||
           factor_fits<T>(std::min<Index>(shape.rows, shape.cols), shape.cols, problem.B.cols(),
                          problem.options);
  }

  DenseFactorization<T> factorize_by(const Route& route) {
    if (route.row_wise) {
      adjoint_.reset();
      const auto [n, d] = std::pair(problem.shape.rows, problem.shape.cols);
      require_room<T>(problem.caller, std::min<Index>(n, d), d, problem.B.cols(), problem.options);
      return factorize(problem, route);
    }
    DenseFactorization<T> made = strategy_->sketch != nullptr
                                     ? factorize_sketch(problem, route, *strategy_->sketch)
                                     : factorize(tall(), route);
    made.form = adjoint_ ? Form::wide : Form::tall;
    made.matrix = adjoint_;
    required_ = route_required_by(made);
    // It is not refined, since another route will follow.
    if (required_) made.status = Status::ill_conditioned;
    return made;
  }

  // The route that must be taken instead, if the factorization shows that it will not do.
  std::optional<Route> route_required_by(const DenseFactorization<T>& made) {
    if (heavy_rows_could_matter(tall(), made) && !std::exchange(rows_checked_, true) &&
        has_heavy_rows(tall(), made.factor.norms)) {
      return row_wise_route;
    }
    if (!made.ok()) return std::nullopt;
    if (strategy_->need == Need::inverse && !made.is_exact()) return direct_route;
    if (strategy_->need == Need::dependent_columns && !adjoint_ && !made.dependent_columns())
      return planner_.emplace(problem, strategy_->solves, true).first();
    return std::nullopt;
  }

  const Strategy<T>* strategy_;
  /// Set in the wide form.
  std::shared_ptr<const Operator<T>> adjoint_;
  std::optional<Problem<T>> adjoint_problem_;
  std::optional<RoutePlanner<T>> planner_;
  /// The last route, and the one that must come next, if any.
  std::optional<Route> route_;
  std::optional<Route> required_;
  bool rows_checked_ = false;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
