// What the library's sketches have in common. Each supplies only its kernel and its size rules.
#pragma once

#include <sketchls/core/concepts.hpp>
#include <sketchls/core/error.hpp>
#include <sketchls/core/random.hpp>
#include <sketchls/kernel/views.hpp>
#include <string_view>
#include <type_traits>

namespace sketchls::detail {

/// Checks the sizes in SA += S[:, first_row …]·block.
template <Sketch S, DenseLike Out, MatrixLike M>
void require_accumulable(const S& sketch, const Out& SA, const M& block, Index first_row) {
  if (SA.rows() != sketch.rows() || SA.cols() != block.cols()) {
    fail("accumulate", "SA is ", SA.rows(), "×", SA.cols(), " but must be ", sketch.rows(), "×",
         block.cols());
  }
  if (first_row < 0 || first_row > sketch.cols() - block.rows()) {
    fail("accumulate", "a block of ", block.rows(), " rows at row ", first_row,
         " does not lie within the sketch's ", sketch.cols(), " columns");
  }
}

/// Checks that S·A is defined.
template <Sketch S>
void require_applicable(std::string_view caller, const S& sketch, const char* name, Index rows) {
  if (static_cast<Index>(sketch.cols()) != rows) {
    fail(caller, "the sketch has ", static_cast<Index>(sketch.cols()), " columns but ", name,
         " has ", rows, " rows");
  }
}

/// Derived has a `name` and add(out, blocks, first_row), which does out += S[:, first_row
/// …]·blocks.
template <class Derived, Number T>
class SketchBase {
 public:
  using Scalar = T;

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return cols_; }
  [[nodiscard]] Seed seed() const { return seed_; }

  /// S·A; a vector gives a vector. NaN and Inf in A reach the result.
  /// Throws std::invalid_argument unless A has cols() rows.
  template <MatrixLike M>
    requires HasScalar<M, T>
  [[nodiscard]] DenseFor<M> apply(const M& A) const {
    require_applicable("apply", self(), "A", A.rows());
    auto SA = zeros<DenseFor<M>>(rows_, A.cols());
    add_rows(*this, tile_of(SA), hold(A).view, 0);
    return SA;
  }

  /// SA += S[:, first_row …]·block, for a block of any height that does not overlap SA.
  /// Throws std::invalid_argument, with SA unchanged, if the sizes do not fit.
  template <Writable Out, MatrixLike M>
    requires HasScalar<std::remove_cvref_t<Out>, T> && HasScalar<M, T>
  void accumulate(Out&& SA, const M& block, Index first_row) const {
    require_accumulable(self(), SA, block, first_row);
    add_rows(*this, tile_of(SA), hold(block).view, first_row);
  }

  /// The unchecked form of accumulate on the kernels' own views, for use within the library.
  template <std::derived_from<Blocks<T>> View>
  friend void add_rows(const SketchBase& sketch, Tile<T> out, const View& block, Index first_row) {
    if (block.rows() > 0 && block.cols() > 0) sketch.add_nonempty(out, block, first_row);
  }

 protected:
  SketchBase(Index rows, Index cols, Seed seed) : rows_(rows), cols_(cols), seed_(seed) {
    constexpr Index most_rows = (Index{1} << 31) - 1;  // a row and a sign share 32 bits
    if (rows < 1 || rows > most_rows) {
      fail(Derived::name, "a sketch needs between 1 and ", most_rows, " rows, not ", rows);
    }
    if (cols < 0) fail(Derived::name, "a sketch cannot have ", cols, " columns");
  }

 private:
  [[nodiscard]] const Derived& self() const { return static_cast<const Derived&>(*this); }

  template <std::derived_from<Blocks<T>> View>
  void add_nonempty(Tile<T> out, const View& block, Index first_row) const {
    self().add(out, block, first_row);
  }

  Index rows_;
  Index cols_;
  Seed seed_;
};

}  // namespace sketchls::detail
