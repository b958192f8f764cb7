// A minimum may lie on a bound at which the Jacobian is infinite, as that of √x or x·ln x is at 0.
#pragma once

#include <concepts>
#include <memory>
#include <optional>
#include <sketchls/solve/nonlinear/linearization.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A copy with zeros for the columns that are not finite, which holds their entries where they are.
/// Nothing unless each infinite slope presses its entry against a bound.
template <std::floating_point T>
std::optional<Input<T>> without_steep_bounds(const Input<T>& jacobian, const Point<T>& at,
                                             const Box<T>& box) {
  std::vector<bool> is_steep(at.x.size());
  bool is_held = true;
  const auto inspect = [&](Index i, Index j, T slope) {
    if (is_finite(slope)) return;
    is_steep[j] = true;
    const bool rises = (slope > 0) == (at.residuals[i] > 0);
    const bool rests = at.x[j] == (rises ? box.lower[j] : box.upper[j]);
    is_held = is_held && rests && !is_nan(slope) && at.residuals[i] != 0;
  };
  const Operator<T>& J = *jacobian.A;
  const Index n = at.residuals.size();
  if (J.has_sparse_rows()) {
    const auto rows = J.sparse_rows();
    rows.view.for_each_entry({0, 0, n, at.x.size()}, inspect);
    if (!is_held) return std::nullopt;
    return Input<T>{
        with_changed_values(rows, [&](Index, Index j, T slope) { return is_steep[j] ? 0 : slope; }),
        jacobian.preconditioners};
  }
  const auto copy = std::make_shared<Matrix<T>>(J.dense_rows(RightHandSides<T>::none(n)));
  for (Index j = 0; j < copy->cols(); ++j) {
    for (Index i = 0; i < n; ++i) inspect(i, j, (*copy)(i, j));
    if (is_steep[j]) set_zero(tile_of(*copy).middle_cols(j, 1));
  }
  if (!is_held) return std::nullopt;
  return dense_input<T>({DenseBlocks<T>(tile_of(*copy)), copy});
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
