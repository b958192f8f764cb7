// Blocked Householder elimination, which every QR of the library runs on. Reflections are applied
// many at a time in compact WY form, with the triangular factor kept as its inverse (Joffrain et
// al., 2006), and a panel is halved recursively (Elmroth and Gustavson, 2000).
#pragma once

#include <algorithm>
#include <cassert>
#include <concepts>
#include <sketchls/core/parallel.hpp>
#include <sketchls/core/watch.hpp>
#include <sketchls/kernel/dense/reflector.hpp>
#include <sketchls/kernel/dense/substitute.hpp>
#include <sketchls/linalg/dense/product.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The matrix [triangle; body], with contiguous columns. The triangle is upper triangular and has
/// either no rows or one for each column to be eliminated. Reflection j then touches its row j and
/// all of the body. Reflections are stored in place of the entries that they eliminate.
template <Number T>
struct Stack {
  Tile<T> triangle;
  Tile<T> body;

  explicit Stack(Tile<T> only) : triangle(only.middle_rows(0, 0)), body(only) {}
  Stack(Tile<T> top, Tile<T> bottom) : triangle(top), body(bottom) {}

  [[nodiscard]] bool has_triangle() const { return triangle.rows > 0; }

  /// The rows that reflections from number `first` on touch, in `count` columns from `col` on.
  [[nodiscard]] Stack part(Index first, Index col, Index count) const {
    if (!has_triangle()) return Stack(body.block(first, col, body.rows - first, count));
    return {triangle.block(first, col, triangle.rows - first, count), body.middle_cols(col, count)};
  }

  /// Eliminates column j, applies the reflection to the columns after it, and returns its τ.
  RealOf<T> eliminate_column(Index j) const {
    const Tile<T> heads = (has_triangle() ? triangle : body).block(j, j, 1, body.cols - j);
    const Index first_row = has_triangle() ? 0 : j + 1;
    const Tile<T> tails = body.block(first_row, j, body.rows - first_row, heads.cols);
    const RealOf<T> tau = make_reflector(*heads.data, tails.data, tails.rows);
    const auto update = [&](Index first, Index count) {
      reflect(tails.data, tau, heads.middle_cols(1 + first, count),
              tails.middle_cols(1 + first, count));
    };
    if (tails.rows * tails.cols < least_task_work / 4) {
      update(0, heads.cols - 1);
    } else {
      const Chunks chunks(heads.cols - 1, least_task_work / 8 / tails.rows);
      parallel_for(chunks.count(), [&](Index c) { update(chunks.begin(c), chunks.size(c)); });
    }
    return tau;
  }
};

/// Q = H₁·H₂… = I − V·U⁻¹·Vᴴ, where U has VᴴV above its diagonal and 1/τ on it.
template <Number T>
class BlockReflector {
 public:
  /// Eliminates all the columns of `panel`. Writes each τ to `taus`.
  void factor(const Stack<T>& panel, RealOf<T>* taus) {
    start(panel);
    factor(panel, 0, panel.body.cols, taus);
  }

  /// Takes reflections that are stored in a panel with no triangle.
  void gather(Tile<const T> panel, const RealOf<T>* taus) {
    V_ = vectors_.tile(panel.rows, panel.cols);
    U_ = overlaps_.tile(panel.cols, panel.cols);
    set_zero(U_);
    copy_vectors(panel, 0, panel.cols);
    parallel_add_product(U_, V_.adjoint(), V_);
    for (Index j = 0; j < panel.cols; ++j) U_(j, j) = taus[j];
  }

  /// C = Qᴴ·C.
  void apply_adjoint(const Stack<T>& C, Buffer<T>& scratch) const {
    apply_adjoint(0, V_.cols, C, scratch);
  }

  /// C = Q·C, for a C whose first `units` columns are the identity's that end at Q's last pivot.
  void apply(Tile<T> C, Index units, Buffer<T>& scratch) const {
    const Tile<T> W = scratch.tile(C.cols, V_.cols).transposed();
    set_zero(W);
    copy_tile(W.middle_cols(0, units), V_.middle_rows(V_.cols - units, units).adjoint());
    parallel_add_product(W.middle_cols(units, C.cols - units), V_.adjoint(),
                         C.middle_cols(units, C.cols - units));
    substitute_backward(U_, W);
    parallel_add_product(C, V_, W, -1);
  }

  /// So few columns do not repay the set-up of a product.
  static constexpr Index narrowest = 4;

 private:
  void start(const Stack<T>& panel) {
    V_ = panel.has_triangle() ? panel.body : vectors_.tile(panel.body.rows, panel.body.cols);
    U_ = overlaps_.tile(V_.cols, V_.cols);
    set_zero(U_);
  }

  // Writes out the zeros and the one that a stored reflection leaves implicit.
  void copy_vectors(Tile<const T> panel, Index first, Index count) {
    copy_tile(V_.middle_cols(first, count), panel.middle_cols(first, count));
    for (Index j = first; j < first + count; ++j) *std::fill_n(&V_(0, j), j, T(0)) = 1;
  }

  void factor(const Stack<T>& panel, Index first, Index count, RealOf<T>* taus) {
    if (count <= narrowest) {
      const Stack<T> leaf = panel.part(first, first, count);
      for (Index j = 0; j < count; ++j) taus[first + j] = leaf.eliminate_column(j);
      if (!panel.has_triangle()) copy_vectors(panel.body, first, count);
      for (Index j = first; j < first + count; ++j) {
        for (Index i = first; i < j; ++i) U_(i, j) = dot(&V_(0, i), &V_(0, j), V_.rows);
        U_(j, j) = taus[j];
      }
      return;
    }
    const Index half = round_up(count / 2, narrowest);
    const Index middle = first + half;
    factor(panel, first, half, taus);
    apply_adjoint(first, half, panel.part(first, middle, count - half), scratch_);
    factor(panel, middle, count - half, taus);
    parallel_add_product(U_.block(first, middle, half, count - half),
                         V_.middle_cols(first, half).adjoint(),
                         V_.middle_cols(middle, count - half));
  }

  // Applies `count` reflections from number `first` on to the rows that they touch.
  void apply_adjoint(Index first, Index count, const Stack<T>& C, Buffer<T>& scratch) const {
    const Tile<const T> U = U_.block(first, first, count, count);
    Index idle = 0;  // sparse input leaves many reflections with nothing to do
    while (idle < count && U(idle, idle) == T(0)) ++idle;
    if (idle == count) return;
    const Tile<const T> V = V_.block(V_.rows - C.body.rows, first, C.body.rows, count);
    const Tile<T> W = scratch.tile(C.body.cols, count).transposed();
    const Tile<T> heads = C.triangle.middle_rows(0, C.has_triangle() ? count : 0);
    set_zero(W.middle_rows(heads.rows, count - heads.rows));
    copy_tile(W.middle_rows(0, heads.rows), heads);
    parallel_add_product(W, V.adjoint(), C.body);
    substitute_forward(U.adjoint(), W);
    add_tile(heads, W.middle_rows(0, heads.rows), -1);
    parallel_add_product(C.body, V, W, -1);
  }

  Buffer<T> vectors_, overlaps_, scratch_;
  Tile<T> V_;
  Tile<T> U_;
};

/// Householder elimination in panels. It keeps its scratch space from one matrix to the next.
template <Number T>
class Elimination {
 public:
  /// Eliminates the first `count` columns, applies the reflections to the others, and returns each
  /// τ. Between panels it reports `fraction` to the watch, if there is one, and stops when told to.
  const RealOf<T>* run(const Stack<T>& M, Index count, Watch* watch = nullptr,
                       double fraction = 0) {
    assert(M.has_triangle() ? M.triangle.rows == count : M.body.rows >= count);
    RealOf<T>* taus = taus_.array(count);
    Index j = 0;
    Index width = panel_width(M, count, 0);
    if (width > 0) reflectors_[0].factor(M.part(0, 0, width), taus);
    for (int turn = 0; width > 0; turn = 1 - turn) {
      if (watch != nullptr && !watch->proceed(fraction)) return taus;
      const Index next = j + width;
      const Index next_width = panel_width(M, count, next);
      // The next panel is factored while the other threads are still updating.
      const auto update = [&](Index first, Index cols, Buffer<T>& scratch) {
        reflectors_[turn].apply_adjoint(M.part(j, next + first, cols), scratch);
        if (first > 0 || next_width == 0) return;
        reflectors_[1 - turn].factor(M.part(next, next, next_width), taus + next);
      };
      const Index rest = M.body.cols - next;
      const Index least = std::max<Index>(96, least_task_work / (M.body.rows * width + 1));
      if (rest < 2 * least) {
        update(0, rest, scratch_);
      } else {
        const Chunks chunks(rest, least, 24);
        parallel_for<Buffer<T>>(chunks.count(), [&](Buffer<T>& scratch, Index c) {
          update(chunks.begin(c), chunks.size(c), scratch);
        });
      }
      j = next;
      width = next_width;
    }
    for (; j < count; ++j) taus[j] = M.eliminate_column(j);
    return taus;
  }

 private:
  // The width of the panel at column j, or 0 where the rest is better done a column at a time.
  // Accumulator panels read the other columns less often; narrow ones leave less to the slower
  // panel work.
  static Index panel_width(const Stack<T>& M, Index count, Index j) {
    const Index left = M.body.cols - j;
    if (left <= 8) return 0;
    return std::min<Index>(count - j, left < 24     ? 4
                                      : left < 96   ? 8
                                      : left < 400  ? 16
                                      : left < 1000 ? 32
                                                    : 48);
  }

  BlockReflector<T> reflectors_[2];
  Buffer<RealOf<T>> taus_;
  Buffer<T> scratch_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
