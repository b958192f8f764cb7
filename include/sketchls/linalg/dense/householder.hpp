// Householder QR that keeps its reflections, so that Q can be written out, which TSQR cannot do.
#pragma once

#include <algorithm>
#include <sketchls/core/concepts.hpp>
#include <sketchls/linalg/dense/block_reflector.hpp>
#include <sketchls/linalg/views.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// M = Q·R.
template <Number T>
class Householder {
 public:
  explicit Householder(Matrix<T> M)
      : packed_(std::move(M)), taus_(std::min<Index>(packed_.rows(), packed_.cols())) {
    Elimination<T> elimination;
    std::copy_n(elimination.run(Stack<T>(tile_of(packed_)), steps()), steps(), taus_.data());
  }

  /// R is the upper triangle of the first rows. The reflections lie below it.
  [[nodiscard]] const Matrix<T>& packed() const { return packed_; }

  [[nodiscard]] Matrix<T> triangle() const {
    auto R = zeros<Matrix<T>>(steps(), packed_.cols());
    for (Index j = 0; j < R.cols() && steps() > 0; ++j)
      std::copy_n(&packed_(0, j), std::min<Index>(j + 1, steps()), &R(0, j));
    return R;
  }

  /// The columns of the thin Q from `first` on. They are orthonormal whatever the rank of M.
  [[nodiscard]] Matrix<T> basis(Index first = 0) const {
    constexpr Index width = 64;  // there is no panel work here to keep the panels narrow for
    auto Q = zeros<Matrix<T>>(packed_.rows(), steps() - first);
    for (Index j = first; j < steps(); ++j) Q(j, j - first) = 1;
    BlockReflector<T> reflector;
    Buffer<T> scratch;
    for (Index j = round_up(steps(), width) - width; j >= 0; j -= width) {
      const Index count = std::min<Index>(width, steps() - j);
      const Index col = std::max<Index>(j, first);  // the columns before it are not touched
      reflector.gather(tile_of(packed_).block(j, j, Q.rows() - j, count), taus_.data() + j);
      reflector.apply(tile_of(Q).block(j, col - first, Q.rows() - j, steps() - col),
                      std::max<Index>(j + count - col, 0), scratch);
    }
    return Q;
  }

  /// All of Q, as one block.
  [[nodiscard]] BlockReflector<T> reflector() const {
    BlockReflector<T> Q;
    Q.gather(tile_of(packed_).middle_cols(0, steps()), taus_.data());
    return Q;
  }

 protected:
  Householder() = default;

  [[nodiscard]] Index steps() const { return static_cast<Index>(taus_.size()); }

  Matrix<T> packed_;
  std::vector<RealOf<T>> taus_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
