// What the files that call the library share: its view of the operands, and of the flags.
#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <algorithm>
#include <sketchls/solve/solution.hpp>
#include <type_traits>
#include <vector>

#include "fit/input/error.hpp"
#include "fit/output/progress_bar.hpp"
#include "fit/program/operand.hpp"
#include "fit/program/result.hpp"

namespace fit {

using sketchls::Index;

/// Strides given at run time let one instantiation read both storage orders.
template <class T>
using View = Eigen::Map<const Eigen::MatrixX<T>, Eigen::Unaligned, Eigen::Stride<-1, -1>>;

template <class T = double>
View<T> view(const double* values, std::size_t rows, std::size_t cols, bool row_major) {
  const auto n = static_cast<Index>(rows);
  const auto d = static_cast<Index>(cols);
  return {reinterpret_cast<const T*>(values), n, d, {row_major ? 1 : n, row_major ? d : 1}};
}

template <class T>
inline constexpr bool is_complex = !std::is_same_v<T, double>;

template <class T>
View<T> whole(Operand& M) {
  return view<T>(M.dense(is_complex<T>), M.rows(), M.cols(), M.row_major());
}

template <class T, int Order = Eigen::ColMajor>
Eigen::SparseMatrix<T, Order> sparse(const MarketMatrix& M) {
  std::vector<Eigen::Triplet<T>> entries;
  entries.reserve(M.row_indices.size());
  for (std::size_t k = 0; k < M.row_indices.size(); ++k) {
    T value = M.values[M.is_complex ? 2 * k : k];
    if constexpr (is_complex<T>) value.imag(M.is_complex ? M.values[2 * k + 1] : 0);
    entries.emplace_back(M.row_indices[k], M.col_indices[k], value);
  }
  Eigen::SparseMatrix<T, Order> A(static_cast<Index>(M.rows), static_cast<Index>(M.cols));
  A.setFromTriplets(entries.begin(), entries.end());
  return A;
}

/// A megabyte of rows, but enough of them to keep the threads busy.
inline std::size_t block_rows(std::size_t cols) {
  return std::max((std::size_t{1} << 17U) / (cols + 1), std::min<std::size_t>(8 * cols, 8192));
}

/// Calls take(rows of A, rows of b) for each block.
template <class T, class Take>
void for_each_block(Operand& A, Operand& b, ProgressBar& bar, const Take& take) {
  const std::size_t height = block_rows(A.cols() + b.cols());
  for (std::size_t row = 0; row < A.rows(); row += height) {
    const std::size_t count = std::min(height, A.rows() - row);
    const auto block = [&](Operand& M) {
      return view<T>(M.block(row, count, is_complex<T>), count, M.cols(), M.row_major());
    };
    take(block(A), block(b));
    bar(row + count, A.rows());
  }
}

inline sketchls::Options solver_options(const Request& request, ProgressBar& bar) {
  sketchls::Options options = request.solver;
  if (request.table.stream) options.method = sketchls::Method::direct;
  options.progress = [&bar](const sketchls::Progress& progress) {
    constexpr std::size_t steps = 1000;
    bar(static_cast<std::size_t>(progress.fraction * steps), steps);
    return true;
  };
  return options;
}

inline void require_success(sketchls::Status status, const Request& request) {
  if (status == sketchls::Status::success) return;
  const bool forced = request.solver.method != sketchls::Method::automatic;
  fail("no solution: ", to_string(status), forced ? "; try without --method" : "");
}

inline std::string iteration_note(const sketchls::Summary& fit) {
  return concat("it took ", count_of(fit.iterations, "step"), " with the ",
                to_string(fit.preconditioner), " preconditioner");
}

/// A table, or a file in the format of libsvm.
[[nodiscard]] Result fit_file(const Request& request);
[[nodiscard]] Result fit_matrices(const Request& request, Operand& X, Operand& y);

}  // namespace fit
