// One problem, handed to the library through any entry point and in any storage.
#pragma once

#include <algorithm>
#include <cstdint>
#include <ostream>
#include <random>
#include <sketchls/sketchls.hpp>
#include <sstream>

#include "support/matrices.hpp"

namespace support {

enum class Entry : std::uint8_t { lstsq, kept_factor, direct_solve, own_sketch, stream };
enum class Layout : std::uint8_t { columns, rows, strided, sparse_columns, sparse_rows, products };

inline constexpr Entry every_entry[] = {Entry::lstsq, Entry::kept_factor, Entry::direct_solve,
                                        Entry::own_sketch, Entry::stream};
inline constexpr Layout every_layout[] = {Layout::columns,     Layout::rows,
                                          Layout::strided,     Layout::sparse_columns,
                                          Layout::sparse_rows, Layout::products};

inline bool takes_method(Entry entry) {
  return entry == Entry::lstsq || entry == Entry::kept_factor;
}

inline bool takes_products(Entry entry) {
  return entry != Entry::own_sketch && entry != Entry::stream;
}

inline std::ostream& operator<<(std::ostream& out, Entry entry) {
  constexpr const char* names[] = {"lstsq", "LeastSquares", "direct_solve",
                                   "sketch_and_precondition", "StreamingLeastSquares"};
  return out << names[static_cast<int>(entry)];
}

inline std::ostream& operator<<(std::ostream& out, Layout layout) {
  constexpr const char* names[] = {"column-major",        "row-major",        "strided",
                                   "sparse column-major", "sparse row-major", "matrix-free"};
  return out << names[static_cast<int>(layout)];
}

template <class T>
struct ByProducts {
  using Scalar = T;
  const Dense<T>* A;

  [[nodiscard]] Index rows() const { return A->rows(); }
  [[nodiscard]] Index cols() const { return A->cols(); }
  [[nodiscard]] Column<T> multiply(const Column<T>& x) const { return *A * x; }
  [[nodiscard]] Column<T> multiply_adjoint(const Column<T>& y) const { return A->adjoint() * y; }
};

/// use(A in that layout), for any layout but Layout::products.
template <class T, class Use>
auto with_layout(Layout layout, const Dense<T>& A, const Use& use) {
  if (layout == Layout::columns) return use(A);
  if (layout == Layout::rows) return use(RowMajor<T>(A));
  if (layout == Layout::strided) {
    Dense<T> spread = Dense<T>::Constant(2 * A.rows() + 1, A.cols(), T(7));
    Eigen::Map<Dense<T>, 0, Eigen::Stride<-1, -1>> view(spread.data(), A.rows(), A.cols(),
                                                        {spread.rows(), 2});
    view = A;
    return use(view);
  }
  const Eigen::SparseMatrix<T> sparse = A.sparseView();
  if (layout == Layout::sparse_columns) return use(sparse);
  return use(Eigen::SparseMatrix<T, Eigen::RowMajor>(sparse));
}

template <class T>
sketchls::StreamingLeastSquares<T> saved_and_loaded(
    const sketchls::StreamingLeastSquares<T>& stream) {
  std::stringstream file;
  stream.save(file);
  return sketchls::StreamingLeastSquares<T>::load(file);
}

/// Streams blocks of random heights. Now and then one comes by a merge, or the stream is saved.
template <class T>
sketchls::Solution<Dense<T>> stream_at_random(Layout layout, const Dense<T>& A, const Dense<T>& B,
                                              const sketchls::Options& options) {
  std::mt19937_64 engine(options.seed.value);
  const sketchls::StreamingLeastSquares<T> empty(A.cols(), B.cols(), options);
  auto stream = empty;
  for (Index row = 0; row < A.rows();) {
    const Index most = engine() % 2 == 0 ? 4 : A.rows();
    const Index count = std::min(A.rows() - row, 1 + static_cast<Index>(engine() % most));
    const auto add_to = [&](auto& part) {
      with_layout<T>(layout, A.middleRows(row, count), [&](const auto& block) {
        part.add_rows(block, Dense<T>(B.middleRows(row, count)));
      });
    };
    if (engine() % 4 == 0) {
      auto part = empty;
      add_to(part);
      stream.merge(part);
    } else {
      add_to(stream);
    }
    if (engine() % 4 == 0) stream = saved_and_loaded(stream);
    row += count;
  }
  return stream.solve();
}

template <class T>
sketchls::Solution<Dense<T>> solve_through(Entry entry, Layout layout, const Dense<T>& A,
                                           const Dense<T>& B, const sketchls::Options& options) {
  if (entry == Entry::stream) return stream_at_random(layout, A, B, options);
  if (entry == Entry::own_sketch) {
    const sketchls::SparseSign<T> S(4 * A.cols() + 32, A.rows(), options.seed, 8);
    return with_layout(layout, A, [&](const auto& M) {
      return sketchls::sketch_and_precondition(S, M, B, options);
    });
  }
  const auto solve = [&](const auto& M) {
    if (entry == Entry::lstsq) return sketchls::lstsq(M, B, options);
    if (entry == Entry::direct_solve) return sketchls::direct_solve(M, B, options);
    return sketchls::LeastSquares<T>(M, options).solve(B);
  };
  return layout == Layout::products ? solve(ByProducts<T>{&A}) : with_layout(layout, A, solve);
}

}  // namespace support
