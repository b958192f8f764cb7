// Least squares in Eigen's style, for right-hand sides that come one after another.
#pragma once

#include <initializer_list>
#include <iterator>
#include <memory>
#include <sketchls/factor/inverse.hpp>
#include <sketchls/operator/matrix_free.hpp>
#include <sketchls/solve/driver/factored_matrix.hpp>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI {

namespace detail {

template <OperatorLike M>
struct KeptAs {
  using Type = M;
};

/// A Ref to const may own what it shows, and a copy of the Ref would not.
template <MatrixLike Plain, int Alignment, class Stride>
struct KeptAs<Eigen::Ref<const Plain, Alignment, Stride>> {
  using Type = Plain;
};

}  // namespace detail

/// Anything that a range-based `for` can read integers from, such as a std::vector, an Eigen vector
/// or std::views::iota.
template <class R>
concept IndexRange = requires(R& range) {
  std::begin(range) != std::end(range);
  requires std::integral<std::remove_cvref_t<decltype(*std::begin(range))>>;
};

/// Keeps the factor or the preconditioner of A, so that each later solve takes only the passes that
/// refine it. Those read A again: a matrix or operator that is passed by name must outlive this
/// object and stay unchanged, and so must the matrix behind a view. A temporary is kept. Copies
/// share the factor, and threads may call the const functions at the same time.
template <Number T>
class LeastSquares {
 public:
  using Scalar = T;

  LeastSquares() = default;

  template <class M>
    requires OperatorLike<std::remove_cvref_t<M>> && HasScalar<std::remove_cvref_t<M>, T>
  // NOLINTNEXTLINE(bugprone-forwarding-reference-overload): the constraint rules out a copy
  explicit LeastSquares(M&& A, const Options& options = {}) {
    compute(std::forward<M>(A), options);
  }

  /// Factors A. The options hold for every solve. Throws as lstsq does, and then changes nothing.
  template <class M>
    requires OperatorLike<std::remove_cvref_t<M>> && HasScalar<std::remove_cvref_t<M>, T>
  LeastSquares& compute(M&& A, const Options& options = {}) {
    state_ = factored("LeastSquares::compute", std::forward<M>(A), options, nullptr);
    return *this;
  }

  /// Factors an A with new values but the same shape, and if it is sparse the same pattern of
  /// stored entries. It may be the same object, changed in place. A dense route that served before
  /// is taken again with no planning, and a complete sparse factor keeps its ordering. Throws as
  /// compute does, and std::invalid_argument before any compute or if the shape or the pattern
  /// differs. It then changes nothing.
  template <class M>
    requires OperatorLike<std::remove_cvref_t<M>> && HasScalar<std::remove_cvref_t<M>, T>
  LeastSquares& refactorize(M&& A, const Options& options) {
    state_ = factored(refactorize_name, std::forward<M>(A), options, &state(refactorize_name));
    return *this;
  }

  /// The same with the options that it had.
  template <class M>
    requires OperatorLike<std::remove_cvref_t<M>> && HasScalar<std::remove_cvref_t<M>, T>
  LeastSquares& refactorize(M&& A) {
    return refactorize(std::forward<M>(A), state(refactorize_name).options);
  }

  /// What lstsq(A, b, options) promises. Throws std::invalid_argument before any compute, if b does
  /// not have A's rows, or if it is not finite.
  template <MatrixLike Rhs>
    requires HasScalar<Rhs, T>
  [[nodiscard]] SolutionFor<Rhs> solve(const Rhs& b) const {
    return detail::shaped_like<Rhs>(
        solve_blocks("LeastSquares::solve", detail::hold(b).view, nullptr));
  }

  /// The same x as solve(b), in fewer steps if x0 is close to it. A wide A makes no use of x0.
  /// Throws as solve does, and if x0 does not have the size of x or is not finite.
  template <MatrixLike Rhs, MatrixLike Guess>
    requires HasScalar<Rhs, T> && HasScalar<Guess, T>
  [[nodiscard]] SolutionFor<Rhs> solve_with_guess(const Rhs& b, const Guess& x0) const {
    const auto guess = detail::hold(x0);
    return detail::shaped_like<Rhs>(
        solve_blocks("LeastSquares::solve_with_guess", detail::hold(b).view, &guess.view));
  }

  /// An orthonormal basis of the null space: d × (d − rank), for the rank in summary(). A ridge
  /// counts towards that rank. Throws as covariance does.
  [[nodiscard]] Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> null_space() const {
    constexpr std::string_view caller = "LeastSquares::null_space";
    const State& matrix = state(caller);
    const Index d = matrix.shape.cols;
    if (is_empty()) return detail::Matrix<T>::Identity(d, d);
    const detail::ThreadLimit limit(matrix.options.threads);
    std::shared_ptr<const detail::Factorization<T>> known = matrix.factorization;
    if (known == nullptr || known->form != detail::Form::tall || !known->knows_row_space)
      known = detail::exact_factorization<T>(caller, matrix, detail::refinable_error);
    const Index count = known->sparse() != nullptr ? known->sparse()->nullity : d - known->rank;
    detail::require_room<T>(caller, d, count, 0, matrix.options);
    return detail::null_basis<T>(*known, d, count);
  }

  /// Those rows and columns of (AᴴA + λI)⁺, in the order given. With no ridge, and times the
  /// variance of the noise in b, it is the covariance of those entries of x. It keeps at least two
  /// thirds of the digits, or as many as Householder QR does.
  ///
  /// It needs a complete factor, dense or sparse. If the solves use another, the first call reads A
  /// again to make one. Throws std::invalid_argument before any compute, if a column is out of
  /// range or no such factor fits `max_memory`, and std::runtime_error if making it fails or is
  /// cancelled.
  template <IndexRange Columns = std::initializer_list<Index>>
  [[nodiscard]] Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> covariance(
      Columns&& columns) const {
    constexpr std::string_view caller = "LeastSquares::covariance";
    const State& matrix = state(caller);
    std::vector<Index> list;
    for (const auto j : columns) {
      if (std::cmp_less(+j, 0) || std::cmp_greater_equal(+j, matrix.shape.cols))
        detail::fail(caller, "there is no column ", +j, " among ", matrix.shape.cols);
      list.push_back(static_cast<Index>(j));
    }
    const Index count = std::ssize(list);
    if (is_empty() || count == 0) {
      return detail::Matrix<T>::NullaryExpr(count, count, [&](Index i, Index j) -> T {
        return list[i] == list[j] ? variance_without_rows() : 0;
      });
    }
    const detail::ThreadLimit limit(matrix.options.threads);
    const auto exact = detail::exact_factorization<T>(caller, matrix, detail::refinable_error);
    return detail::inverse_block<T>(*exact, *matrix.input.A, matrix.options.ridge, list);
  }

  /// The diagonal of (AᴴA + λI)⁺, in about d³ operations from a dense factor. From a sparse one it
  /// costs a few factorizations and one solve for each null vector, and keeps at least half of the
  /// digits. Throws as covariance does.
  [[nodiscard]] Eigen::Matrix<detail::RealOf<T>, Eigen::Dynamic, 1> variances() const {
    constexpr std::string_view caller = "LeastSquares::variances";
    const State& matrix = state(caller);
    if (is_empty())
      return detail::Vector<detail::RealOf<T>>::Constant(matrix.shape.cols,
                                                         variance_without_rows());
    const detail::ThreadLimit limit(matrix.options.threads);
    const auto exact = detail::exact_factorization<T>(caller, matrix, detail::readable_error<T>());
    return detail::inverse_diagonal<T>(*exact, *matrix.input.A, matrix.options.ridge);
  }

  /// Eigen::Success once there is a factor.
  [[nodiscard]] Eigen::ComputationInfo info() const {
    if (!state_) return Eigen::InvalidInput;
    return summary().ok() ? Eigen::Success : Eigen::NumericalIssue;
  }

  /// The status, method, rank and condition of the factor.
  [[nodiscard]] Summary summary() const { return state_ ? state_->summary : Summary{}; }

 private:
  using State = detail::FactoredMatrix<T>;

  static constexpr std::string_view refactorize_name = "LeastSquares::refactorize";

  template <class M>
    requires OperatorLike<std::remove_cvref_t<M>>
  static std::shared_ptr<const State> factored(std::string_view caller, M&& A,
                                               const Options& options, const State* earlier) {
    const detail::ThreadLimit limit(options.threads);
    if constexpr (std::is_lvalue_reference_v<M>) {
      return detail::factor_matrix<T>(caller, nullptr, detail::input_for(caller, A, options),
                                      options, earlier);
    } else {
      using Kept = typename detail::KeptAs<std::remove_cvref_t<M>>::Type;
      const auto kept = std::make_shared<const Kept>(std::forward<M>(A));
      return detail::factor_matrix<T>(caller, kept, detail::input_for(caller, *kept, options),
                                      options, earlier);
    }
  }

  [[nodiscard]] const State& state(std::string_view caller) const {
    if (!state_) detail::fail(caller, "compute has not been called");
    return *state_;
  }

  [[nodiscard]] bool is_empty() const { return state_->shape.rows == 0 || state_->shape.cols == 0; }

  [[nodiscard]] detail::RealOf<T> variance_without_rows() const {
    const double ridge = state_->options.ridge;
    return static_cast<detail::RealOf<T>>(ridge > 0 ? 1 / ridge : 0);
  }

  [[nodiscard]] Solution<detail::Matrix<T>> solve_blocks(std::string_view caller,
                                                         const detail::Blocks<T>& B,
                                                         const detail::Blocks<T>* guess) const {
    const State& matrix = state(caller);
    const detail::ThreadLimit limit(matrix.options.threads);
    return detail::solve_factored<T>(caller, matrix, B, guess);
  }

  std::shared_ptr<const State> state_;
};

}  // namespace sketchls::inline SKETCHLS_ABI
