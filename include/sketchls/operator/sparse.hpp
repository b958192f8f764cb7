// The operator for a compressed sparse matrix.
#pragma once

#include <algorithm>
#include <concepts>
#include <limits>
#include <memory>
#include <optional>
#include <sketchls/linalg/dense/scaling.hpp>
#include <sketchls/linalg/sparse/heavy_rows.hpp>
#include <sketchls/linalg/sparse/other_order.hpp>
#include <sketchls/linalg/sparse/pass.hpp>
#include <sketchls/linalg/sparse/product.hpp>
#include <sketchls/linalg/sparse/row_builder.hpp>
#include <sketchls/operator/dense.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// All but `reduce` and `dense_rows` take time that depends on the stored entries alone.
template <Number T, std::integral Stored>
class SparseOperator final : public BlockOperator<T> {
  using View = SparseBlocks<T, Stored>;

 public:
  explicit SparseOperator(Held<View> held)
      : BlockOperator<T>(std::make_shared<View>(held.view)), held_(std::move(held)) {}

  [[nodiscard]] Shape shape() const override {
    const View& A = held_.view;
    return {A.rows(), A.cols(), static_cast<double>(A.entries()), Storage::sparse};
  }

  [[nodiscard]] Pass<T> pass(const RightHandSides<T>& B, const Matrix<T>& X,
                             std::optional<Tile<T>> residual) const override {
    return sparse_pass(fastest(), B, X, residual);
  }

  void multiply(Tile<T> out, ConstTile<T> X, RealOf<T> factor) const override {
    parallel_add_product(out, held_.view, X, factor);
  }

  [[nodiscard]] std::unique_ptr<const Operator<T>> adjoint() const override {
    return std::make_unique<SparseOperator>(Held<View>{held_.view.adjoint(), held_.storage});
  }

  /// Only rows let a pass fuse its two products, and share them out however many columns there are.
  [[nodiscard]] std::unique_ptr<const Operator<T>> for_many_passes(
      std::uint64_t bytes) const override {
    if (fastest().row_major() || bytes_in_other_order(held_.view) > static_cast<double>(bytes))
      return nullptr;
    auto faster = std::make_unique<SparseOperator>(held_);
    faster->by_rows_ = in_other_order(held_.view);
    return faster;
  }

  [[nodiscard]] std::optional<NormalMatrix<T>> normal_matrix(
      const NormalRequest& request) const override {
    const View& A = held_.view;
    if (std::max<Index>(A.cols(), by_rows_ ? 0 : A.entries()) > request.most_entries)
      return std::nullopt;
    const Held<View> other = by_rows_ ? *by_rows_ : in_other_order(A);
    return A.row_major() ? detail::normal_matrix(A, other.view, request)
                         : detail::normal_matrix(other.view, A, request);
  }

  [[nodiscard]] bool has_sparse_rows() const override {
    const View& A = held_.view;
    // Half the range leaves room for the rows or the column that a solver may add.
    constexpr Index most = (std::numeric_limits<int>::max)() / 2;
    return std::max<Index>({A.entries(), A.rows(), A.cols()}) <= most;
  }

  [[nodiscard]] Held<SparseBlocks<T, int>> sparse_rows() const override {
    Held<View> rows = by_rows_ ? *by_rows_ : held_;
    if (!rows.view.row_major()) rows = in_other_order(rows.view);
    if constexpr (std::same_as<Stored, int>) {
      return rows;
    } else {
      RowBuilder<T> copy(rows.view.cols());
      for (Index i = 0; i < rows.view.rows(); ++i) copy.add_row(rows.view, i, 1);
      return copy.finish();
    }
  }

  SKETCHLS_DETAIL_COLD [[nodiscard]] std::shared_ptr<const CappedRows<T>> with_capped_rows(
      double ridge) const override {
    if (!has_sparse_rows()) return nullptr;
    const std::vector<HeavyRow> heavy = heavy_rows(fastest(), ridge);
    if (heavy.empty()) return nullptr;
    const auto rows = sparse_rows();
    auto capped = std::make_shared<CappedRows<T>>();
    capped->factors.resize(std::ssize(heavy));
    RowBuilder<T> all(rows.view.cols());
    RowBuilder<T> originals(rows.view.cols());
    for (Index i = 0, next = 0; i < rows.view.rows(); ++i) {
      RealOf<T> factor = 1;
      if (next < std::ssize(heavy) && heavy[next].row == i) {
        // A power of two rounds nothing, so rows that depended on each other still do.
        factor = static_cast<RealOf<T>>(unit_scale(heavy[next].weight / capped_weight<T>()));
        capped->factors[next++] = static_cast<double>(factor);
        capped->rows.push_back(i);
        originals.add_row(rows.view, i, 1);
      }
      all.add_row(rows.view, i, factor);
    }
    capped->matrix = std::make_shared<SparseOperator<T, int>>(all.finish());
    capped->originals = std::make_shared<SparseOperator<T, int>>(originals.finish());
    return capped;
  }

  [[nodiscard]] RowSizes row_sizes(Index count, std::optional<Sample> sample) const override {
    const View& A = fastest();
    if (!A.row_major()) return BlockOperator<T>::row_sizes(count, sample);
    Vector<double> sizes =
        Vector<double>::Zero(sample ? std::min<Index>(sample->rows, A.rows()) : A.rows());
    for (Index i = 0; i < sizes.size(); ++i) {
      const Index stretch = A.rows() / sizes.size();
      const Index row =
          i * stretch +
          (sample ? static_cast<Index>(mix(i) % static_cast<std::uint64_t>(stretch)) : 0);
      for (Index p = A.begin(row); p < A.end(row); ++p)
        sizes[i] = std::max<double>(sizes[i], std::abs(A.value(p)));
    }
    return {DenseBlocks<double>(tile_of(sizes)), count};
  }

  [[nodiscard]] Matrix<T> gram(const RightHandSides<T>& B, const GramRequest& /*request*/,
                               Watch* watch) const override {
    return sparse_gram(held_.view, B, watch);
  }

  void add_sketch(const SparseSign<T>& S, Tile<T> SA, Index first_row) const override {
    add_rows(S, SA, held_.view, first_row);
  }
  [[nodiscard]] Vector<double> column_norms() const override {
    return detail::column_norms(held_.view);
  }
  [[nodiscard]] std::uint64_t pattern_hash() const override {
    const View& A = held_.view;
    std::uint64_t sum = 0;
    A.for_each_entry({0, 0, A.rows(), A.cols()}, [&](Index i, Index j, T) {
      sum += mix(static_cast<std::uint64_t>(i) * static_cast<std::uint64_t>(A.cols()) +
                 static_cast<std::uint64_t>(j) + 1);
    });
    return sum;
  }

  void require_finite_matrix(std::string_view caller, const char* name) const override {
    detail::require_finite(caller, name, held_.view);
  }

 private:
  [[nodiscard]] const View& fastest() const { return by_rows_ ? by_rows_->view : held_.view; }

  Held<View> held_;
  /// A copy of a column-major matrix.
  std::optional<Held<View>> by_rows_;
};

template <Number T, std::integral Stored>
SparseOperator<T, Stored> operator_of(Held<SparseBlocks<T, Stored>> held) {
  return SparseOperator<T, Stored>(std::move(held));
}

/// The operator reads A in place, so A must outlive it unless A is an expression.
template <MatrixLike M>
auto operator_of(const M& A) {
  return operator_of(hold(A));
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
