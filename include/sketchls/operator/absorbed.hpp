// A matrix less the fixed effects of its rows, formed one block at a time.
#pragma once

#include <sketchls/kernel/dense/blocks.hpp>
#include <sketchls/linalg/views.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// For each set, a matrix with a column for each level and a row for each column of [X y].
template <Number T>
using EffectTables = std::vector<Matrix<Double<T>>>;

/// A matrix less the effects of each row's levels, which are in the tables from row `first` on. For
/// each set, `levels` points to the level of each row. It keeps references to its arguments.
template <Number T>
class AbsorbedBlocks final : public Blocks<T> {
 public:
  AbsorbedBlocks(const Blocks<T>& X, std::vector<const int*> levels, const EffectTables<T>& tables,
                 Index first)
      : Blocks<T>(X.rows(), X.cols(), false),
        X_(&X),
        levels_(std::move(levels)),
        tables_(&tables),
        first_(first) {}

  Tile<const T> block(const Window& window, Buffer<T>& scratch) const override {
    Buffer<T> inner;
    const Tile<const T> from = X_->block(window, inner);
    const Tile<T> to = scratch.tile(window.rows, window.cols);
    // The effects of a level lie side by side, so a few columns are taken at once.
    constexpr int widest = 4;
    std::vector<Lookup> lookups;
    lookups.reserve(levels_.size());
    for (std::size_t k = 0; k < levels_.size(); ++k) {
      lookups.push_back({levels_[k] + window.row, (*tables_)[k].data() + first_ + window.col});
    }
    const Index stride = tables_->front().rows();
    for (Index col = 0; col < to.cols; col += widest) {
      SKETCHLS_DETAIL_BASELINE::with_constant<widest>(to.cols - col, [&](auto width) {
        for (Index i = 0; i < to.rows; ++i) {
          Double<T> left[width];
          for (Index j = 0; j < width; ++j) left[j] = from(i, col + j);
          for (const auto [codes, effects] : lookups) {
            for (Index j = 0; j < width; ++j) left[j] -= effects[codes[i] * stride + col + j];
          }
          for (Index j = 0; j < width; ++j) to(i, col + j) = static_cast<T>(left[j]);
        }
      });
    }
    return to;
  }

 private:
  struct Lookup {
    const int* codes;
    const Double<T>* effects;
  };

  const Blocks<T>* X_;
  std::vector<const int*> levels_;
  const EffectTables<T>* tables_;
  Index first_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
