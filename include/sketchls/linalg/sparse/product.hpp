// The product of a sparse matrix and a dense one, and the norms of a sparse matrix's columns. Each
// takes time proportional to the entries and the dimensions.
#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <concepts>
#include <sketchls/core/parallel.hpp>
#include <sketchls/kernel/dense/copy.hpp>
#include <sketchls/kernel/dense/vector.hpp>
#include <sketchls/kernel/sparse/product.hpp>
#include <sketchls/linalg/dense/inspect.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Cuts `length` rows or columns of A into tasks. Each task pays `overhead` for its scratch space
/// or its searches, and has enough entries to hide that.
template <Number T, std::integral StorageIndex>
Chunks sparse_chunks(const SparseBlocks<T, StorageIndex>& A, Index length, Index overhead,
                     Index most = 64) {
  const Index tasks =
      A.entries() / std::max<Index>(least_task_entries, capped_product(16, overhead));
  return Chunks(length, length / std::max<Index>(tasks, 1), 1, most);
}

/// C += factor·A·X on all threads, for C and X of any layout.
template <Number T, std::integral StorageIndex>
void parallel_add_product(Tile<T> C, const SparseBlocks<T, StorageIndex>& A, ConstTile<T> X,
                          RealOf<T> factor = 1) {
  assert(C.rows == A.rows() && X.rows == A.cols() && C.cols == X.cols);
  if (C.empty() || A.entries() == 0) return;
  // A task takes one panel of X, with each row laid out in a cache line, and one window of A.
  // Windows cost searches, so A is cut only where the panels are too few to share out.
  const Index panel = X.cols <= 2 ? 1 : per_line<T>;
  const Index panels = ceil_div(X.cols, panel);
  const bool in_place = panel == 1 && !X.conjugated;
  const bool whole_rows = in_place && A.row_major();  // then a task has no overhead
  const bool by_rows = whole_rows || A.rows() >= A.cols();
  const Chunks chunks =
      sparse_chunks(A, by_rows ? A.rows() : A.cols(),
                    whole_rows ? 0 : std::min<Index>(A.rows(), A.cols()), panels > 2 ? 1 : 16);
  struct Scratch {
    Buffer<T> packed, memory;
    Tile<T> sum, target;
  };
  const auto multiply = [&](Scratch& scratch, Index task) {
    const Index c = task / panels;
    const Window window = by_rows ? Window{chunks.begin(c), 0, chunks.size(c), A.cols()}
                                  : Window{0, chunks.begin(c), A.rows(), chunks.size(c)};
    const Index col = task % panels * panel;
    const Index width = std::min<Index>(panel, X.cols - col);
    const auto zeroed = [&](Buffer<T>& buffer, Index rows) {
      std::fill_n(buffer.array(rows * panel), rows * panel, T(0));
      return Tile<T>{buffer.data(), rows, panel, panel, 1};
    };
    Tile<const T> part = X.block(window.col, col, window.cols, width);
    if (!in_place) {
      const Tile<T> packed = zeroed(scratch.packed, window.cols);
      copy_tile(packed.middle_cols(0, width), part);
      part = packed;
    }
    const Tile<T> sum = zeroed(scratch.memory, window.rows);
    add_product(sum, A, window, part);
    scratch.sum = sum.middle_cols(0, width);
    scratch.target = C.block(window.row, col, window.rows, width);
  };
  const auto add = [&](Scratch& scratch, Index) { add_tile(scratch.target, scratch.sum, factor); };
  if (!by_rows && chunks.count() > 1) {
    return parallel_reduce<Scratch>(panels * chunks.count(), multiply, add);
  }
  parallel_for<Scratch>(panels * chunks.count(), [&](Scratch& scratch, Index task) {
    multiply(scratch, task);
    add(scratch, task);
  });
}

/// A norm is not finite if an entry is not, or if it overflows.
template <Number T, std::integral StorageIndex>
Vector<double> column_norms(const SparseBlocks<T, StorageIndex>& A) {
  const auto for_each_distinct = [&](Index line, const auto& visit) {
    for (Index p = A.begin(line), end = A.end(line); p < end;) {
      const StorageIndex index = A.indices()[p];
      Double<T> value = A.value(p++);
      while (p < end && A.indices()[p] == index) value += A.value(p++);
      visit(A.row_major() ? static_cast<Index>(index) : line, value);
    }
  };
  // Tasks of whole columns share the sums; tasks of rows each need their own.
  const Index own = A.row_major() ? A.cols() : 0;
  const Chunks chunks = sparse_chunks(A, A.entries(), own);
  Vector<double> squares = Vector<double>::Zero(A.cols());
  parallel_reduce<Vector<double>>(
      chunks.count(),
      [&](Vector<double>& part, Index c) {
        part.setZero(own);
        const Index last = A.line_from(chunks.end(c));
        for (Index line = A.line_from(chunks.begin(c)); line < last; ++line) {
          if (A.row_major()) {
            for_each_distinct(line,
                              [&](Index j, Double<T> value) { part[j] += abs_squared(value); });
          } else {
            double sum = 0;
            for_each_distinct(line, [&](Index, Double<T> value) { sum += abs_squared(value); });
            squares[line] = sum;
          }
        }
      },
      [&](Vector<double>& part, Index) { squares.head(own) += part; });

  Vector<double> norms(A.cols());
  for (Index j = 0; j < A.cols(); ++j) {
    norms[j] = is_safe_square(squares[j]) ? std::sqrt(squares[j]) : 0;
  }
  if ((norms.array() > 0).all()) return norms;
  for (Index line = 0; line < A.lines(); ++line) {
    for_each_distinct(line, [&](Index j, Double<T> value) {
      if (!is_safe_square(squares[j])) norms[j] = std::hypot(norms[j], std::abs(value));
    });
  }
  return norms;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
