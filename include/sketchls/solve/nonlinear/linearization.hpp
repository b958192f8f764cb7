// The quadratic model of the cost around a point, as a linear least-squares problem.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <memory>
#include <optional>
#include <sketchls/operator/centring.hpp>
#include <sketchls/solve/nonlinear/functions.hpp>
#include <sketchls/solve/nonlinear/loss.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A copy of a matrix that is stored by rows, with each value replaced by change(row, col, value).
template <std::floating_point T, std::invocable<Index, Index, T> Change>
std::shared_ptr<const Operator<T>> with_changed_values(const Held<SparseBlocks<T, int>>& rows,
                                                       const Change& change) {
  const SparseBlocks<T, int>& A = rows.view;
  struct Arrays {
    std::shared_ptr<const void> pattern;
    std::vector<int> counts;
    Buffer<T> values;
  };
  const auto storage = std::make_shared<Arrays>();
  storage->pattern = rows.storage;
  storage->counts.resize(A.has_gaps() ? A.rows() : 0);
  T* const values = storage->values.array(A.rows() == 0 ? 0 : A.end(A.rows() - 1));
  const Chunks chunks(A.rows(), A.rows_with(least_task_entries));
  parallel_for(chunks.count(), [&](Index c) {
    for (Index i = chunks.begin(c); i < chunks.end(c); ++i) {
      if (A.has_gaps()) storage->counts[i] = static_cast<int>(A.end(i) - A.begin(i));
      for (Index p = A.begin(i); p < A.end(i); ++p)
        values[p] = change(i, A.indices()[p], A.value(p));
    }
  });
  const int* counts = A.has_gaps() ? storage->counts.data() : nullptr;
  return std::make_shared<SparseOperator<T, int>>(Held<SparseBlocks<T, int>>{
      {A.rows(), A.cols(), true, A.starts(), counts, A.indices(), values}, storage});
}

/// A step p changes the cost by the share ‖A·p/unit − b‖² − ‖b‖² of it, where A = √w·J. So b is of
/// about unit norm, and no square overflows. The weights are those of a robust loss.
template <std::floating_point T>
class Linearization {
 public:
  /// A row's weight is the curvature of its loss, but at least `least_curvature` times the weight
  /// that reweighted least squares would give it. Throws if the Jacobian has the wrong shape.
  Linearization(Input<T> matrix, const Point<T>& at, const LossFunction& loss,
                double least_curvature)
      : jacobian(std::move(matrix)),
        unit(at.size > 0 ? at.size : 1),
        b(at.residuals.size()),
        A_(jacobian.A) {
    const Index n = b.size();
    const Shape shape = A_->shape();
    if (shape.rows != n || shape.cols != at.x.size()) {
      fail(nonlinear_caller, "the Jacobian is ", shape.rows, times_sign, shape.cols,
           " but must be ", n, times_sign, at.x.size(),
           ", with a row for each residual and a column for each entry of x");
    }
    if (is_sparse() && !A_->has_sparse_rows())
      fail(nonlinear_caller, "the Jacobian has more entries than an int can count");
    for (Index i = 0; i < n; ++i) b[i] = static_cast<T>(-at.residuals[i] / unit);
    if (loss.kind != Loss::squared) {
      Vector<T> roots(n);
      for (Index i = 0; i < n; ++i) {
        const double r = at.residuals[i];
        const double root =
            std::sqrt(std::max<double>(loss.curvature(r), least_curvature * loss.weight(r)));
        roots[i] = static_cast<T>(root);
        b[i] = roots[i] > 0 ? static_cast<T>(-r * loss.weight(r) / root / unit) : 0;
      }
      weights_.emplace(std::move(roots));
    }
    if (is_sparse()) A_ = std::make_shared<SparseOperator<T, int>>(A_->sparse_rows());
    if (weights_) A_ = weighted(*weights_);
    gradient = pass(b, zeros<Matrix<T>>(shape.cols, 1));
  }

  Linearization(const Linearization&) = delete;
  Linearization& operator=(const Linearization&) = delete;
  ~Linearization() = default;

  const Input<T> jacobian;
  const double unit;
  Vector<T> b;
  /// Aᴴb, which points downhill. It is not finite if an entry of the Jacobian is not.
  Matrix<T> gradient;

  [[nodiscard]] const Operator<T>& A() const { return *A_; }
  [[nodiscard]] bool is_sparse() const { return A_->shape().storage == Storage::sparse; }

  /// For each entry of the gradient, about what it would be if its terms did not cancel. One pass.
  [[nodiscard]] Vector<double> gradient_terms() const {
    const RowWeights<T> sizes(Vector<T>(b.cwiseAbs()));
    Vector<double> terms = weighted(sizes)->column_norms();
    scale(terms.data(), std::sqrt(static_cast<double>(b.size())), terms.size());
    return terms;
  }

  /// Whether most of the norm of b lies in wild entries.
  [[nodiscard]] bool has_wild_residuals() const {
    return least_wild(b) * std::sqrt(static_cast<double>(b.size())) < 1;
  }

  /// The gradient that takes back what the model failed to predict of the way from `at` to `trial`.
  [[nodiscard]] Matrix<T> correcting_gradient(const Point<T>& at, const Point<T>& trial) const {
    Vector<T> fall(b.size());
    for (Index i = 0; i < b.size(); ++i) {
      const double root = weights_ ? weights_->roots[i] : 1;
      fall[i] = static_cast<T>(root * (at.residuals[i] - trial.residuals[i]) / unit);
    }
    Matrix<T> back(at.x.size(), 1);
    for (Index j = 0; j < back.rows(); ++j) back(j) = static_cast<T>((at.x[j] - trial.x[j]) / unit);
    return pass(fall, back);
  }

 private:
  [[nodiscard]] Matrix<T> pass(const Vector<T>& rhs, const Matrix<T>& X) const {
    const DenseBlocks<T> blocks(tile_of(rhs));
    return A_->pass(RightHandSides<T>(blocks), X, std::nullopt).gradient;
  }

  [[nodiscard]] std::shared_ptr<const Operator<T>> weighted(const RowWeights<T>& weights) const {
    if (!is_sparse())
      return centred_operator<T>(*A_->dense_blocks(), weights,
                                 {Vector<T>::Zero(A_->shape().cols), {}, {}});
    return with_changed_values(A_->sparse_rows(),
                               [&](Index i, Index, T value) { return weights.roots[i] * value; });
  }

  std::optional<RowWeights<T>> weights_;
  std::shared_ptr<const Operator<T>> A_;
};

/// The same problem in z = D·p/unit, in the form that is cheapest to solve many times. A dense A is
/// reduced to at most d rows, and a sparse one is copied.
template <std::floating_point T>
class ScaledModel {
 public:
  /// Look at `norms` next, and then call scale().
  explicit ScaledModel(const Linearization<T>& model) : model_(&model) {
    const Index d = model.gradient.rows();
    if (model.is_sparse()) {
      norms = model.A().column_norms();
      b_.emplace(tile_of(model.b));
      return;
    }
    const DenseBlocks<T> b(tile_of(model.b));
    const RightHandSides<T> B(b);
    const Index n = b.rows();
    rows_ = reduce(model.A(), B, 0, nullptr).stacked();
    norms = leading_norms(rows_, d);
    is_triangle_ = n >= d;
    // Beside heavy rows, the others may be lost in the triangle. They are then kept as they are.
    if (is_triangle_ && has_small_pivot() &&
        model.A().row_sizes(most_heavy_rows(d), std::nullopt).has_heavy_rows(n, d)) {
      rows_ = model.A().dense_rows(B);
      is_triangle_ = false;
    }
    b_.emplace(tile_of(rows_).middle_cols(d, 1));
  }

  ScaledModel(const ScaledModel&) = delete;
  ScaledModel& operator=(const ScaledModel&) = delete;
  ~ScaledModel() = default;

  /// Of the columns of the unscaled A.
  Vector<double> norms;

  /// Call it once. A scale of 0 holds its entry of x where it is.
  void scale(const Vector<double>& D) {
    if (model_->is_sparse()) {
      A_ = with_changed_values(model_->A().sparse_rows(), [&](Index, Index j, T value) {
        return D[j] > 0 ? static_cast<T>(value / D[j]) : 0;
      });
      return;
    }
    divide_columns(rows_, D);
    for (Index j = 0; j < D.size(); ++j) {
      if (D[j] == 0) set_zero(tile_of(rows_).middle_cols(j, 1));
    }
    A_ = std::make_shared<DenseOperator<T>>(tile_of(rows_).middle_cols(0, D.size()));
  }

  [[nodiscard]] const Operator<T>& A() const { return *A_; }

  /// It keeps references to its arguments too.
  [[nodiscard]] Problem<T> problem(const Options& options, Monitor& monitor) const {
    Problem<T> posed(nonlinear_caller, *A_, *b_, options, monitor);
    // A small row of a triangle is no light row, but what is left of a dependent column.
    if (is_triangle_)
      posed.request.rule.scaling = std::min<Scaling>(posed.request.rule.scaling, Scaling::columns);
    return posed;
  }

 private:
  [[nodiscard]] bool has_small_pivot() const {
    for (Index j = 0; j < norms.size(); ++j) {
      if (std::abs(rows_(j, j)) < std::cbrt(machine_epsilon<T>) * norms[j]) return true;
    }
    return false;
  }

  const Linearization<T>* model_;
  Matrix<T> rows_;
  bool is_triangle_ = false;
  std::shared_ptr<const Operator<T>> A_;
  std::optional<DenseBlocks<T>> b_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
