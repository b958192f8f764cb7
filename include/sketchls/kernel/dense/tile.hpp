// Strided views of dense memory, and scratch space to lay them out in.
#pragma once

#include <algorithm>
#include <cassert>
#include <concepts>
#include <cstdint>
#include <memory>
#include <new>
#include <sketchls/core/scalar.hpp>
#include <sketchls/kernel/simd/simd.hpp>
#include <type_traits>

#if defined(__linux__)
#include <sys/mman.h>
#endif

namespace sketchls::inline SKETCHLS_ABI::detail {

template <class T>
  requires Number<std::remove_const_t<T>>
struct Tile {
  T* data = nullptr;
  Index rows = 0;
  Index cols = 0;
  Index row_stride = 1;
  Index col_stride = 0;
  /// Whether the entries are to be read as their conjugates. Tiles that are written never are.
  bool conjugated = false;

  T& operator()(Index i, Index j) const { return data[i * row_stride + j * col_stride]; }

  [[nodiscard]] std::remove_const_t<T> value(Index i, Index j) const {
    return conjugated ? conjugate((*this)(i, j)) : (*this)(i, j);
  }

  [[nodiscard]] bool empty() const { return rows == 0 || cols == 0; }

  /// Whether the rows are contiguous and the columns are not.
  [[nodiscard]] bool by_rows() const { return row_stride != 1 && col_stride == 1; }

  [[nodiscard]] Tile block(Index row, Index col, Index height, Index width) const {
    assert(height >= 0 && width >= 0 && row >= 0 && col >= 0);
    assert(height == 0 || width == 0 || (row + height <= rows && col + width <= cols));
    T* corner = height == 0 || width == 0 ? data : &(*this)(row, col);
    return {corner, height, width, row_stride, col_stride, conjugated};
  }
  [[nodiscard]] Tile middle_rows(Index row, Index height) const {
    return block(row, 0, height, cols);
  }
  [[nodiscard]] Tile middle_cols(Index col, Index width) const {
    return block(0, col, rows, width);
  }
  [[nodiscard]] Tile transposed() const {
    return {data, cols, rows, col_stride, row_stride, conjugated};
  }
  [[nodiscard]] Tile adjoint() const {
    return {data,       cols,       rows,
            col_stride, row_stride, is_complex<std::remove_const_t<T>> && !conjugated};
  }

  /// The same entries, with the rows in the opposite order.
  [[nodiscard]] Tile upside_down() const {
    return {
        empty() ? data : &(*this)(rows - 1, 0), rows, cols, -row_stride, col_stride, conjugated};
  }

  template <std::same_as<const T> Const>
  // NOLINTNEXTLINE(misc-explicit-constructor): adding const is as harmless as for a pointer
  operator Tile<Const>() const {
    return {data, rows, cols, row_stride, col_stride, conjugated};
  }
};

/// A tile that is only read. T is deduced from other arguments, so writable tiles convert.
template <Number T>
using ConstTile = std::type_identity_t<Tile<const T>>;

/// Whether a kernel replaces what it writes to, or adds to it.
enum class Write { assign, add };

/// The entries of a result that are wanted. A kernel may change the others too.
enum class Wanted { all, upper };

/// The step that cuts `total` > 0 into nearly equal pieces of about `most` at most. It is a
/// multiple of `align`.
constexpr Index even_step(Index total, Index most, Index align = 1) {
  return round_up(ceil_div(total, ceil_div(total, most)), align);
}

/// The distance between columns of `rows` entries. It is an odd number of cache lines, so that the
/// entries of a row spread over all the sets of the cache.
template <class T>
constexpr Index padded_stride(Index rows) {
  return (ceil_div(rows, per_line<T>) | 1) * per_line<T>;
}

/// Asks Linux to back a large, still untouched array with huge pages. Faulting in small pages
/// would cost more than filling them.
inline void prefer_huge_pages([[maybe_unused]] void* data, [[maybe_unused]] std::size_t bytes) {
#if defined(__linux__) && defined(MADV_HUGEPAGE)
  constexpr std::size_t huge_page = std::size_t{2} << 20U;
  if (bytes >= 2 * huge_page && std::align(huge_page, huge_page, data, bytes) != nullptr) {
    madvise(data, bytes / huge_page * huge_page, MADV_HUGEPAGE);
  }
#endif
}

struct ReleaseMemory {
  void operator()(void* memory) const { ::operator delete(memory); }
};

/// Uninitialised memory on a cache-line boundary. Each request invalidates the one before.
template <class T>
  requires std::is_trivially_copyable_v<T>
class Buffer {
 public:
  T* array(Index size) {
    if (size > capacity_ || (size > 0 && !memory_)) {
      // A size whose bytes would wrap round asks for more than any allocator can give.
      constexpr std::size_t most = PTRDIFF_MAX;
      const std::size_t bytes = std::min<std::size_t>(size, most / sizeof(T)) * sizeof(T);
      memory_.reset();
      capacity_ = 0;
      // Aligning by hand is several times faster than asking the allocator to.
      std::size_t room = bytes + cache_line;
      void* start = ::operator new(room);
      memory_.reset(start);
      data_ = static_cast<T*>(std::align(cache_line, bytes, start, room));
      capacity_ = size;
      prefer_huge_pages(data_, bytes);
    }
    return data_;
  }

  [[nodiscard]] T* data() const { return data_; }

  /// A column-major tile.
  auto tile(Index rows, Index cols) {
    const Index stride = padded_stride<T>(rows);
    return Tile<T>{array(stride * cols), rows, cols, 1, stride};
  }

  /// A tile of the same size and storage order as another.
  template <class Other>
  auto tile_like(const Tile<Other>& other) {
    return other.by_rows() ? tile(other.cols, other.rows).transposed()
                           : tile(other.rows, other.cols);
  }

 private:
  std::unique_ptr<void, ReleaseMemory> memory_;
  T* data_ = nullptr;
  Index capacity_ = 0;
};

template <Number T>
void set_zero(Tile<T> tile) {
  if (tile.empty()) return;
  if (tile.row_stride != 1 || (tile.rows == 1 && tile.col_stride == 1)) tile = tile.transposed();
  if (tile.row_stride == 1 && tile.col_stride == tile.rows) {
    std::fill_n(tile.data, tile.rows * tile.cols, T(0));
    return;
  }
  for (Index j = 0; j < tile.cols; ++j) {
    if (tile.row_stride == 1) {
      std::fill_n(&tile(0, j), tile.rows, T(0));
    } else {
      for (Index i = 0; i < tile.rows; ++i) tile(i, j) = T(0);
    }
  }
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
