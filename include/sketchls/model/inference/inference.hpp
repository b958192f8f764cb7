// Standard errors, covariances and tests. For the factor's P, the columns of A·P and the constant
// are orthonormal. The estimates are a linear map of y's coordinates in that basis, so all follows
// from the covariance of those coordinates.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <sketchls/linalg/dense/cholesky.hpp>
#include <sketchls/linalg/dense/inspect.hpp>
#include <sketchls/linalg/dense/svd.hpp>
#include <sketchls/model/inference/distributions.hpp>
#include <sketchls/model/inference/totals.hpp>
#include <sketchls/model/linear_model.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The covariance of the coordinates over the residual variance. The constant's comes last.
template <Number T>
struct Meat {
  /// Empty for the identity.
  Matrix<T> matrix = {};
  /// If it is not empty, it spans the directions whose variance the residuals cannot show.
  Matrix<T> unseen = {};
  std::vector<Index> cluster_counts = {};
  /// A variance within this of zero is nothing but rounding error.
  double rounding = 0;
};

/// What rounding leaves of a zero in a Gram matrix whose other entries are about 1. The scores'
/// Gram matrix is formed so that it keeps two thirds of the digits.
template <Number T>
double meat_rounding() {
  return std::pow(machine_epsilon<T>, 2.0 / 3);
}

/// From the coordinates to the coefficients, and in its last row to the intercept.
template <Number T>
Matrix<T> estimate_map(const TriangularFactor<T>& factor, const Totals<T>& totals) {
  const Index d = factor.cols();
  const Index r = factor.rank();
  const Matrix<T> P = factor.apply(Matrix<T>::Identity(r, r));
  auto map = zeros<Matrix<T>>(d + 1, r + 1);
  map.topLeftCorner(d, r) = P;
  const Vector<T> centres = totals.centres.conjugate();
  add_tile(tile_of(map).block(d, 0, 1, r),
           tile_of(factor.apply_adjoint(tile_of(centres))).adjoint(), -1);
  map(d, r) = static_cast<RealOf<T>>(1 / std::sqrt(totals.weight));
  return map;
}

/// The data determine the intercept only if no null vector changes it by more than `slack`.
template <Number T>
bool determines_intercept(const TriangularFactor<T>& factor, const Totals<T>& totals,
                          double slack) {
  const Vector<T> centres = totals.centres.conjugate();
  const Matrix<T> null = factor.dependence.null_vectors(probe<T>(factor.dependence.nullity()));
  return static_cast<double>(std::abs(dot(centres.data(), null.data(), null.rows()))) <= slack;
}

/// L·M·Lᴴ, where an empty M is the identity.
template <Number T>
Matrix<T> congruence(ConstTile<T> L, const Matrix<T>& M) {
  if (M.size() == 0) return product<T>(L, L.adjoint());
  return product<T>(tile_of(product<T>(L, tile_of(M))), L.adjoint());
}

/// Two-way clustering subtracts a matrix, and may leave negative eigenvalues. If so, this sets them
/// to zero (Cameron, Gelbach and Miller, 2011) and returns true. Like fixest, it does that to the
/// covariance of the estimates, diag(units)·V·diag(units).
template <Number T>
bool repair_covariance(Matrix<T>& V, const Vector<double>& units, double rounding) {
  const Index size = V.rows();
  Matrix<T> C = V;
  for (Index j = 0; j < size; ++j) {
    if (units[j] > 0) continue;
    C.row(j).setZero();
    C.col(j).setZero();
  }
  Matrix<T> shifted = C;
  shifted.diagonal().array() += static_cast<RealOf<T>>(rounding);
  if (cholesky(tile_of(shifted)).empty()) return false;
  const Vector<double> inverse_sizes = inverses(units / units.maxCoeff());
  divide_rows(C, inverse_sizes);
  divide_columns(C, inverse_sizes);
  // The positive part of C is (C + |C|)/2, and |C| = W·Σ·Wᴴ from its SVD.
  Spectrum<T> spectrum = spectrum_of<T>(tile_of(C));
  for (Index k = 0; k < size; ++k) spectrum.vectors.col(k) *= std::sqrt(spectrum.values[k] / 2);
  divide_rows(spectrum.vectors, (units / units.maxCoeff()).eval());
  V = V / RealOf<T>(2) + congruence<T>(tile_of(spectrum.vectors), {});
  return true;
}

/// A complex number counts as two real ones.
template <Number T>
inline constexpr double real_parts = is_complex<T> ? 2 : 1;

template <Number T>
void set_test_freedom(LinearModel<T>& model, const Totals<T>& totals,
                      const std::vector<Index>& cluster_counts) {
  model.cluster_counts = cluster_counts;
  model.test_degrees_of_freedom = cluster_counts.empty()
                                      ? model.degrees_of_freedom
                                      : static_cast<double>(std::ranges::min(cluster_counts) - 1);
  if (totals.purpose.has_unit_dispersion) model.test_degrees_of_freedom = no_bound();
}

/// Sets the standard errors, of which the intercept's comes last, and the t tests.
template <Number T>
void set_errors(LinearModel<T>& model, const Vector<double>& errors) {
  const Index d = errors.size() - 1;
  Vector<double> p_values(d + 1);
  Vector<T> t_values(d + 1);
  for (Index j = 0; j <= d; ++j) {
    t_values[j] =
        (j < d ? model.coefficients[j] : model.intercept) / static_cast<RealOf<T>>(errors[j]);
    p_values[j] = f_tail(abs_squared(Double<T>(t_values[j])), real_parts<T>,
                         real_parts<T> * model.test_degrees_of_freedom);
  }
  model.standard_errors = errors.head(d);
  model.t_values = t_values.head(d);
  model.p_values = p_values.head(d);
  model.intercept_standard_error = errors[d];
  model.intercept_t_value = t_values[d];
  model.intercept_p_value = p_values[d];
}

/// `length` is that of the fitted values, in the metric of their covariance.
template <Number T>
void set_f_test(LinearModel<T>& model, double length) {
  const auto terms = static_cast<double>(model.tested_rank);
  model.f_statistic = abs_squared(length / model.residual_standard_deviation) / terms;
  model.f_p_value = f_tail(model.f_statistic, real_parts<T> * terms,
                           real_parts<T> * model.test_degrees_of_freedom);
}

/// Wald's test that the coordinates along A·P are zero.
template <Number T>
void add_f_test(LinearModel<T>& model, const TriangularFactor<T>& factor, const Totals<T>& totals,
                const Meat<T>& meat) {
  const Index r = model.tested_rank = factor.rank();
  const bool too_few_clusters =
      !meat.cluster_counts.empty() && r >= std::ranges::min(meat.cluster_counts);
  if (r == 0 || too_few_clusters || meat.unseen.size() > 0) return;
  Matrix<T> coordinates = factor.triangle.rows.rightCols(1);
  if (meat.matrix.size() > 0) {
    Matrix<T> system = meat.matrix.topRows(r);
    system.rightCols(1) = coordinates;
    if (!cholesky(tile_of(system), meat.rounding).empty()) return;
    coordinates = system.rightCols(1);
  }
  set_f_test(model, column_norm(coordinates, 0) / totals.y_scale);
}

/// The factor must be exact. `tolerance` is the one that decided its rank.
template <Number T>
void add_inference(LinearModel<T>& model, const TriangularFactor<T>& factor,
                   const Totals<T>& totals, const Meat<T>& meat, double tolerance) {
  const auto real = [](double value) { return static_cast<RealOf<T>>(value); };
  const Index d = factor.cols();
  set_test_freedom(model, totals, meat.cluster_counts);
  // Rows of unit norm keep the squares within range, whatever the units of the columns are.
  Matrix<T> map = estimate_map(factor, totals);
  const Vector<double> lengths = column_norms(DenseBlocks<T>(tile_of(map).transposed()));
  divide_rows(map, lengths);
  Matrix<T> V = congruence<T>(tile_of(map), meat.matrix);
  const Matrix<T> unseen =
      meat.unseen.size() == 0 ? Matrix<T>() : congruence<T>(tile_of(map), meat.unseen);
  map = {};

  Vector<double> units = model.residual_standard_deviation * lengths;
  std::vector<Index> undetermined = model.collinear;
  if (!model.has_intercept || !determines_intercept(factor, totals, tolerance * lengths[d]))
    undetermined.push_back(d);
  const double rounding = meat_rounding<T>();
  // A repair would turn these into small positive variances, and so into large t values.
  for (Index j = 0; j <= d && meat.matrix.size() > 0; ++j) {
    const double variance = std::real(V(j, j));
    if (variance > meat.rounding || std::ranges::binary_search(undetermined, j)) continue;
    (variance < -meat.rounding ? model.negative_variances : model.vanishing_variances).push_back(j);
  }
  if (meat.cluster_counts.size() == 2 && meat.matrix.size() > 0) {
    for (const Index j : undetermined) units[j] = 0;
    model.covariance_repaired = repair_covariance(V, units, rounding);
  }
  for (const auto* list : {&undetermined, &model.negative_variances, &model.vanishing_variances}) {
    for (const Index j : *list) units[j] = undefined;
  }
  Vector<double> errors(d + 1);
  for (Index j = 0; j <= d; ++j) {
    const double variance = meat.matrix.size() == 0 ? 1 : std::real(V(j, j));
    if (unseen.size() > 0 && std::real(unseen(j, j)) > rounding) units[j] = undefined;
    V(j, j) = real(std::max<double>(variance, 0));
    errors[j] = units[j] * std::sqrt(std::max<double>(variance, 0));
  }
  for (Index j = 0; j <= d; ++j) {
    for (Index i = 0; i <= j; ++i) {
      V(i, j) = static_cast<T>(units[i] * Double<T>(V(i, j)) * units[j]);
      V(j, i) = conjugate(V(i, j));
    }
  }
  set_errors(model, errors);
  model.covariance = V.topLeftCorner(d, d);
  model.intercept_covariance = V.col(d).head(d);
  add_f_test(model, factor, totals, meat);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
