// A problem as the routes see it: b brought to a moderate size, the ridge included in each pass,
// the passes counted, and the user's callback kept informed.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>
#include <optional>
#include <sketchls/core/options.hpp>
#include <sketchls/solve/operator.hpp>
#include <sketchls/solve/reduced.hpp>
#include <string_view>
#include <vector>

namespace sketchls::detail {

template <Number T>
class Problem {
  using Real = RealOf<T>;

 public:
  /// Keeps references to its arguments. Throws if B is not finite.
  Problem(std::string_view caller, const Operator<T>& A, const Blocks<T>& B, const Options& options)
      : caller_(caller), A_(&A), B_(&B), options_(&options), shape_(A.shape()), norms_(A.norms(B)) {
    if (!all_finite(norms_.data(), sides())) require_finite();
    for (Index c = 0; c < sides(); ++c) {
      // Within these bounds, no square of a residual overflows or underflows, even in float.
      if (norms_[c] == 0 || !is_finite(norms_[c]) || (norms_[c] > 0x1p-6 && norms_[c] < 0x1p20)) {
        continue;
      }
      constexpr int most = std::numeric_limits<Real>::max_exponent - 2;
      factors_.resize(sides(), 1);
      factors_[c] = std::ldexp(Real(1), std::clamp<int>(-std::ilogb(norms_[c]), -most, most));
      norms_[c] *= static_cast<double>(factors_[c]);
    }
    if (!factors_.empty()) scaled_.emplace(B, factors_.data());
  }
  Problem(const Problem&) = delete;
  Problem& operator=(const Problem&) = delete;
  ~Problem() = default;

  [[nodiscard]] const Shape& shape() const { return shape_; }
  [[nodiscard]] const Options& options() const { return *options_; }
  [[nodiscard]] Index sides() const { return B_->cols(); }
  [[nodiscard]] double tolerance() const { return rank_tolerance<T>(*options_, shape_.cols); }
  [[nodiscard]] Index passes() const { return passes_; }
  [[nodiscard]] bool cancelled() const { return cancelled_; }

  /// The power of two by which column c of B is multiplied.
  [[nodiscard]] Real factor(Index c) const { return factors_.empty() ? 1 : factors_[c]; }
  /// The norm of that column afterwards.
  [[nodiscard]] double b_norm(Index c) const { return norms_[c]; }
  [[nodiscard]] const Blocks<T>& B() const { return scaled_ ? *scaled_ : *B_; }

  void require_finite() const { A_->require_finite(caller_, *B_); }

  /// Tells the callback, and returns whether to go on.
  bool report(Method method, bool refining, double fraction) {
    const auto& callback = options_->progress;
    cancelled_ =
        A_->anywhere(cancelled_ || (callback && !callback({method, refining, fraction, passes_})));
    return !cancelled_;
  }

  /// Returns read(A, B, watch), which is one pass on the way to a factor. Look at cancelled() then.
  template <std::invocable<const Operator<T>&, const Blocks<T>&, Watch*> Read>
  auto read(Method method, const Read& read) {
    std::optional<Watch> watch;
    if (options_->progress) {
      watch.emplace(
          [&](double fraction) { return options_->progress({method, false, fraction, passes_}); });
    }
    auto result = read(*A_, B(), watch ? &*watch : nullptr);
    ++passes_;
    cancelled_ = watch && watch->stopped();
    report(method, false, 1);
    return result;
  }

  /// The Gram matrix of a few rows of A, which is no pass.
  [[nodiscard]] Matrix<T> sample(Index rows) const {
    return A_->gram(none(), {false, rows}, nullptr);
  }

  /// The pass for B − A·X. The gradient includes the ridge; the squares do not.
  Pass<T> residual_pass(const Matrix<T>& X) { return pass(B(), X); }

  /// The same for B = 0.
  Pass<T> product_pass(const Matrix<T>& X) { return pass(none(), X); }

  /// λ‖x‖².
  [[nodiscard]] double penalty(const T* x) const {
    if (options_->ridge == 0) return 0;
    const double root = std::sqrt(options_->ridge) * static_cast<double>(norm(x, shape_.cols));
    return root * root;
  }

 private:
  // The operator may hold only a part of the rows, and B has as many as that part.
  [[nodiscard]] DenseBlocks<T> none() const { return DenseBlocks<T>({nullptr, B_->rows(), 0}); }

  Pass<T> pass(const Blocks<T>& B, const Matrix<T>& X) {
    ++passes_;
    Pass<T> result = A_->pass(B, X);
    const auto root = static_cast<Real>(std::sqrt(options_->ridge));  // λ itself may not fit Real
    for (Index i = 0; i < X.size() && root > 0; ++i) {
      result.gradient.data()[i] -= root * (root * X.data()[i]);
    }
    return result;
  }

  std::string_view caller_;
  const Operator<T>* A_;
  const Blocks<T>* B_;
  const Options* options_;
  Shape shape_;
  Vector<double> norms_;
  std::vector<Real> factors_;
  std::optional<ScaledBlocks<T>> scaled_;
  Index passes_ = 0;
  bool cancelled_ = false;
};

}  // namespace sketchls::detail
