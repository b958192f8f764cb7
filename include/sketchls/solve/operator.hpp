// All that the solver knows of A. Dense, sparse, centred, matrix-free and distributed problems are
// operators; the solver itself exists once for each scalar type.
#pragma once

#include <concepts>
#include <cstdint>
#include <sketchls/core/concepts.hpp>
#include <sketchls/core/watch.hpp>
#include <sketchls/linalg/gram.hpp>
#include <sketchls/linalg/inspect.hpp>
#include <sketchls/linalg/pass.hpp>
#include <sketchls/linalg/precise_pass.hpp>
#include <sketchls/linalg/tsqr.hpp>
#include <sketchls/linalg/views.hpp>
#include <sketchls/sketch/sparse_sign.hpp>
#include <string_view>
#include <utility>

namespace sketchls::detail {

enum class Storage : std::uint8_t { dense, sparse, matrix_free };

/// The size of the whole problem, from which the route is chosen.
struct Shape {
  Index rows = 0;
  Index cols = 0;
  /// The numbers that one pass reads.
  double entries = 0;
  Storage storage = Storage::dense;
  /// They share the rows. Each makes a whole sketch, and one of them factors the sum.
  int processes = 1;
};

struct GramRequest {
  /// Single precision is enough.
  bool single = false;
  /// If positive, about this many rows are enough. Only dense operators are asked for a sample.
  Index sample = 0;
};

/// Each function takes the right-hand sides B, which have A's rows. B may have no columns.
template <Number T>
class Operator {
 public:
  using Scalar = T;

  Operator() = default;
  Operator(const Operator&) = default;
  Operator& operator=(const Operator&) = default;
  virtual ~Operator() = default;

  [[nodiscard]] virtual Shape shape() const = 0;

  /// S[:, first_row …]·[A B].
  [[nodiscard]] virtual Matrix<T> sketch(const SparseSign<T>& S, const Blocks<T>& B,
                                         Index first_row) const = 0;

  /// Aᴴ·[A B], of which only the upper triangle of AᴴA is meaningful.
  [[nodiscard]] virtual Matrix<T> gram(const Blocks<T>& B, GramRequest request,
                                       Watch* watch) const = 0;

  /// The QR triangle of [A B]. If A is wide, its `rows` may instead be the rows of [A B].
  [[nodiscard]] virtual TsqrFactor<T> reduce(const Blocks<T>& B, Watch* watch) const = 0;

  /// The pass for B − A·X, where a B with no columns stands for zero.
  [[nodiscard]] virtual Pass<T> pass(const Blocks<T>& B, const Matrix<T>& X) const = 0;

  /// Throws, naming the place, if A or B has an entry that is not finite.
  virtual void require_finite(std::string_view caller, const Blocks<T>& B) const = 0;

  /// The norms of B's columns.
  [[nodiscard]] virtual Vector<double> norms(const Blocks<T>& B) const { return column_norms(B); }

  /// Whether `flag` is set in any of the processes that share the problem.
  [[nodiscard]] virtual bool anywhere(bool flag) const { return flag; }
};

/// Operator::reduce for any matrix that can be read in blocks.
template <Number T>
TsqrFactor<T> reduce_blocks(const Blocks<T>& A, const Blocks<T>& B, Watch* watch) {
  if (A.rows() >= A.cols()) {
    TsqrFactor<T> triangle(A.cols(), B.cols());
    triangle.add_rows(A, B, watch);
    return triangle;
  }
  TsqrFactor<T> wide(0, B.cols());
  wide.rows.resize(A.rows(), A.cols() + B.cols());
  Buffer<T> scratch;
  copy_rows(tile_of(wide.rows), A, B, 0, scratch);
  return wide;
}

/// A matrix that the kernels can read: View is SparseBlocks, or any dense kind of Blocks.
template <Number T, std::derived_from<Blocks<T>> View>
class MatrixOperator final : public Operator<T> {
  static constexpr bool sparse = requires(const View& view) { view.entries(); };

 public:
  explicit MatrixOperator(Held<View> held) : held_(std::move(held)) {}

  [[nodiscard]] Shape shape() const override {
    const View& A = held_.view;
    if constexpr (sparse) {
      return {A.rows(), A.cols(), static_cast<double>(A.entries()), Storage::sparse};
    } else {
      return {A.rows(), A.cols(), static_cast<double>(A.rows()) * static_cast<double>(A.cols())};
    }
  }

  [[nodiscard]] Matrix<T> sketch(const SparseSign<T>& S, const Blocks<T>& B,
                                 Index first_row) const override {
    const Index d = held_.view.cols();
    auto SAB = zeros<Matrix<T>>(S.rows(), d + B.cols());
    add_rows(S, tile_of(SAB).middle_cols(0, d), held_.view, first_row);
    add_rows(S, tile_of(SAB).middle_cols(d, B.cols()), B, first_row);
    return SAB;
  }

  [[nodiscard]] Matrix<T> gram(const Blocks<T>& B, [[maybe_unused]] GramRequest request,
                               Watch* watch) const override {
    if constexpr (sparse) {
      return sparse_gram(held_.view, B, watch);
    } else {
      const auto form = [&](const Blocks<T>& A, const Blocks<T>& sides) {
        return request.single ? detail::gram<Single<T>>(A, sides, watch)
                              : detail::gram<T>(A, sides, watch);
      };
      if (request.sample == 0) return form(held_.view, B);
      return form(SampledBlocks<T>(held_.view, request.sample),
                  SampledBlocks<T>(B, request.sample));
    }
  }

  [[nodiscard]] TsqrFactor<T> reduce(const Blocks<T>& B, Watch* watch) const override {
    return reduce_blocks(held_.view, B, watch);
  }

  [[nodiscard]] Pass<T> pass(const Blocks<T>& B, const Matrix<T>& X) const override {
    if (B.cols() < X.cols()) return pass(ZeroBlocks<T>(held_.view.rows(), X.cols()), X);
    if constexpr (!is_complex<T>) {
      if (held_.view.rows() <= most_precise_work / (X.size() + 1))
        return precise_pass(held_.view, B, X);
    }
    if constexpr (sparse) {
      return sparse_pass(held_.view, B, X);
    } else {
      return dense_pass(held_.view, B, X);
    }
  }

  void require_finite(std::string_view caller, const Blocks<T>& B) const override {
    detail::require_finite(caller, "b", B);
    detail::require_finite(caller, "A", held_.view);
  }

 private:
  Held<View> held_;
};

/// The operator reads A in place, so A must outlive it unless A is an expression.
template <MatrixLike M>
auto operator_of(const M& A) {
  auto held = hold(A);
  return MatrixOperator<typename M::Scalar, decltype(held.view)>(std::move(held));
}

}  // namespace sketchls::detail
