// From Eigen objects to the views that the kernels read. Those of core/trusted_views.hpp are read
// in place, and all others are copied.
#pragma once

#include <algorithm>
#include <atomic>
#include <concepts>
#include <memory>
#include <numeric>
#include <sketchls/core/concepts.hpp>
#include <sketchls/core/parallel.hpp>
#include <sketchls/kernel/dense/blocks.hpp>
#include <sketchls/kernel/dense/tile.hpp>
#include <sketchls/kernel/sparse/sparse_blocks.hpp>
#include <type_traits>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// A tile on the memory of `matrix`, writable if the matrix is.
template <class M>
  requires InMemory<std::remove_cvref_t<M>>
auto tile_of(M&& matrix) {
  Tile<std::remove_pointer_t<decltype(matrix.data())>> tile{
      matrix.data(), matrix.rows(), matrix.cols(), matrix.rowStride(), matrix.colStride()};
  // Eigen reports an arbitrary stride along a dimension of length one.
  if (tile.cols == 1) tile.col_stride = tile.rows * tile.row_stride;
  if (tile.rows == 1 && tile.col_stride != 1) tile.row_stride = 1;
  return tile;
}

/// A matrix whose entries are set by fill(address, first, count). Most of the time for a large one
/// goes into the first touch of its pages, so all threads share that.
template <InMemory M, std::invocable<typename M::Scalar*, Index, Index> Fill>
M filled(Index rows, Index cols, const Fill& fill) {
  M result(rows, cols);
  prefer_huge_pages(result.data(), result.size() * sizeof(typename M::Scalar));
  constexpr Index least_entries = Index{1} << 18;
  const Chunks chunks(result.size(), least_entries);
  parallel_for(chunks.count(), [&](Index c) {
    fill(result.data() + chunks.begin(c), chunks.begin(c), chunks.size(c));
  });
  return result;
}

template <InMemory M>
M zeros(Index rows, Index cols) {
  using T = typename M::Scalar;
  return filled<M>(rows, cols, [](T* to, Index, Index count) { std::fill_n(to, count, T(0)); });
}

template <Number T>
Matrix<T> copy_of(const Matrix<T>& M) {
  return filled<Matrix<T>>(M.rows(), M.cols(), [&](T* to, Index first, Index count) {
    std::copy_n(M.data() + first, count, to);
  });
}

/// The entries of a tile as a matrix. The solver copies parts of matrices in this way, and not with
/// Eigen's blocks, each form of which would add a tenth of a second to every user's build.
template <class From, Number T = std::remove_const_t<From>>
Matrix<T> matrix_of(Tile<From> tile) {
  Matrix<T> copy(tile.rows, tile.cols);
  copy_tile(tile_of(copy), Tile<const T>(tile));
  return copy;
}

template <Number T>
bool is_zero(const T* data, Index size) {
  for (Index i = 0; i < size; ++i) {
    if (data[i] != T(0)) return false;
  }
  return true;
}

/// 0, 1, …, count − 1.
inline std::vector<Index> all_indices(Index count) {
  std::vector<Index> indices(count);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

/// What a dense expression is evaluated into. It has the expression's storage order, so that Eigen
/// copies by one running index, which is right even where the outer stride is misreported.
template <DenseLike M>
using Evaluated = Eigen::Matrix<typename M::Scalar, Eigen::Dynamic, Eigen::Dynamic,
                                M::IsRowMajor ? Eigen::RowMajor : Eigen::ColMajor>;

/// Calls change(tile) on the entries of `matrix`: in place, or on a copy that is then written back.
template <Writable M, std::invocable<Tile<typename M::Scalar>> Change>
void change_entries(M& matrix, const Change& change) {
  if constexpr (InMemory<EigenType<M>>) {
    change(tile_of(matrix.derived()));
  } else {
    Evaluated<M> value = matrix;
    change(tile_of(value));
    matrix.derived() = value;
  }
}

/// A view together with whatever had to be evaluated to make it.
template <class View>
  requires std::copyable<View>
struct Held {
  View view;
  std::shared_ptr<const void> storage;
};

template <DenseLike M>
Held<DenseBlocks<typename M::Scalar>> hold(const M& matrix) {
  using T = typename M::Scalar;
  if constexpr (InMemory<EigenType<M>>) {
    return {DenseBlocks<T>(tile_of(matrix.derived())), nullptr};
  } else {
    const auto value = std::make_shared<const Evaluated<M>>(matrix);
    return {DenseBlocks<T>(tile_of(*value)), value};
  }
}

template <Number T, std::integral StorageIndex>
bool has_sorted_lines(const SparseBlocks<T, StorageIndex>& A) {
  constexpr Index least_entries = 65536;
  const Chunks chunks(A.lines(), proportion(least_entries, A.lines(), A.entries() + 1));
  std::atomic<bool> sorted = true;
  parallel_for(chunks.count(), [&](Index c) {
    const StorageIndex* indices = A.indices();
    unsigned falls = 0;
    for (Index line = chunks.begin(c); line < chunks.end(c); ++line) {
      for (Index p = A.begin(line) + 1, end = A.end(line); p < end; ++p) {
        falls |= static_cast<unsigned>(indices[p] < indices[p - 1]);
      }
    }
    if (falls != 0) sorted = false;
  });
  return sorted;
}

template <SparseLike M>
auto view_of_compressed(const M& matrix) {
  return SparseBlocks<typename M::Scalar, typename M::StorageIndex>(
      matrix.rows(), matrix.cols(), M::IsRowMajor, matrix.outerIndexPtr(), matrix.innerNonZeroPtr(),
      matrix.innerIndexPtr(), matrix.valuePtr());
}

template <SparseLike M>
Held<SparseBlocks<typename M::Scalar, typename M::StorageIndex>> hold(const M& matrix) {
  if constexpr (Compressed<M>) {
    // Arrays mapped from other libraries may be unsorted.
    const auto view = view_of_compressed(matrix.derived());
    if (has_sorted_lines(view)) return {view, nullptr};
  }
  // Copying into the other storage order sorts the indices.
  constexpr int order = M::IsRowMajor ? Eigen::ColMajor : Eigen::RowMajor;
  using Plain = Eigen::SparseMatrix<typename M::Scalar, order, typename M::StorageIndex>;
  const auto value = std::make_shared<const Plain>(matrix);
  return {view_of_compressed(*value), value};
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
