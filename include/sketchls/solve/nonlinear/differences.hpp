// The Jacobian by differences. An increment in proportion to |xⱼ| is too short for an entry near
// zero, and too long for one such as a date. So each entry has a length of its own, which balances
// the rounding error of its column against the truncation error (Curtis and Reid, 1974).
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <memory>
#include <sketchls/kernel/dense/rows.hpp>
#include <sketchls/solve/nonlinear/functions.hpp>
#include <sketchls/solve/nonlinear/loss.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The first Jacobian is central, which shows the curvature. The others are forward until sharpen()
/// is called. It keeps references to the function and the box.
template <std::floating_point T>
class Differences {
  static constexpr double u = machine_epsilon<T>;

 public:
  Differences(Residuals<T>& residuals, const Box<T>& box, LossFunction loss, const Vector<T>& x0)
      : residuals_(&residuals), box_(&box), loss_(loss), entries_(x0.size()) {
    for (Index j = 0; j < x0.size(); ++j) entries_[j].start = std::abs(x0[j]);
  }

  /// Whether the last Jacobian was central.
  [[nodiscard]] bool is_sharp() const { return order_ == Order::central; }
  void sharpen() { stays_central_ = true; }

  /// Forward differences hold half the digits, which a step begins to need once it changes the
  /// residuals, or else every entry, by only a quarter of them.
  void note_step(const Point<T>& from, const Vector<T>& to, double change) {
    const double least = std::pow(u, 0.25);
    bool is_short = true;
    for (Index j = 0; j < to.size(); ++j)
      is_short = is_short && std::abs(to[j] - from.x[j]) < least * first_length(from, j);
    if (is_short || change < least) sharpen();
  }

  /// Columns that are this close to dependent may be so but for the errors of the differences.
  static double rank_tolerance() { return std::sqrt(u); }

  /// A column is not finite if the residual is not finite on either side.
  Input<T> jacobian(const Point<T>& at) {
    order_ = stays_central_ || std::exchange(is_first_, false) ? Order::central : Order::forward;
    const Index d = at.x.size();
    const auto J = std::make_shared<Matrix<T>>(at.residuals.size(), d);
    std::vector<Trial> trials;
    trials.reserve(d);
    // The residuals are rounded in proportion to their terms, which the Jacobian shows.
    double terms = 0;
    for (Index j = 0; j < d; ++j) {
      const Trial& trial =
          trials.emplace_back(difference(at, j, first_length(at, j), order_, column(*J, j)));
      const double reach = std::min<double>(std::abs(at.x[j]), trial.length);
      if (is_finite(trial.slope) && trial.bend < trial.change())
        terms = std::max<double>(terms, reach * trial.slope);
    }
    const double rounding = u * (terms + size_of_residuals(at, *J));
    // The least relative errors are u^(2/3) and √u. Forward differences serve only the early steps.
    const double acceptable = is_sharp() ? 8 * two_thirds_of_digits<T>() : std::cbrt(u);
    for (Index j = 0; j < d; ++j) {
      if (box_->lower[j] == box_->upper[j] || trials[j].error(noise_for(rounding)) <= acceptable)
        continue;
      if (!is_sharp())
        trials[j] = difference(at, j, trials[j].length, Order::central, column(*J, j));
      calibrate(at, j, trials[j], rounding, column(*J, j));
    }
    return dense_input<T>({DenseBlocks<T>(tile_of(*J)), J});
  }

 private:
  enum class Order : std::uint8_t { forward, central };

  /// A second difference adds up the noise of four values.
  static constexpr double noise_in_bend = 4;

  /// What has been learnt of an entry's length.
  struct Entry {
    double start = 0;
    double shortest = 0;
    double longest = unlimited;
  };

  struct Trial {
    double length = 0;
    double increment = 0;
    /// The norms of the column, and of the second difference of the residuals.
    double slope = 0;
    double bend = 0;

    [[nodiscard]] double change() const { return slope * increment; }
    [[nodiscard]] double rounding(double noise) const { return noise / change(); }
    [[nodiscard]] double truncation(double noise) const {
      return abs_squared(std::max<double>(bend - noise_in_bend * noise, 0) / change());
    }
    [[nodiscard]] bool shows_slope() const { return is_finite(slope + bend) && change() > 0; }
    [[nodiscard]] double error(double noise) const {
      return shows_slope() ? rounding(noise) + truncation(noise) : unlimited;
    }
  };

  static T* column(Matrix<T>& J, Index j) { return J.data() + j * J.rows(); }

  [[nodiscard]] double first_length(const Point<T>& at, Index j) const {
    const Entry& entry = entries_[j];
    const double length = std::max<double>(std::abs(at.x[j]), entry.shortest);
    return std::min<double>(length > 0 ? length : 1, entry.longest);
  }

  // Noise that was seen may be absolute or relative, so the smaller of the two is assumed.
  [[nodiscard]] double noise_for(double rounding) const {
    return std::max<double>(rounding, std::min<double>(seen_noise_, roughness_ * rounding));
  }

  // The rounding of a wild residual does no harm if it never moves, or if the loss gives it no
  // weight.
  [[nodiscard]] double size_of_residuals(const Point<T>& at, const Matrix<T>& J) const {
    Vector<T> sizes(J.rows());
    largest_in_rows<T>(sizes.data(), tile_of(J));
    const double wild = least_wild(at.residuals);
    for (Index i = 0; i < sizes.size(); ++i) {
      const double size = std::abs(at.residuals[i]);
      sizes[i] = static_cast<T>(sizes[i] == 0 && size > wild ? 0 : size * loss_.weight(size));
    }
    return norm(sizes.data(), sizes.size());
  }

  // Tries other lengths, and leaves the best column in `out`. If a change makes the error worse,
  // the function is noisier than it seemed, and the other direction is tried.
  void calibrate(const Point<T>& at, Index j, Trial best, double rounding, T* out) {
    constexpr int most_tries = 6;
    constexpr double most_factor = 1e4;
    constexpr double least_factor = 2;
    constexpr double useless_error = 1e-2;
    Entry& entry = entries_[j];
    const double first = best.length;
    double noise = noise_for(rounding);
    // An entry is moved by at most a tenth of its size, or of 1. One that is 0
    // has no size, and takes that of x.
    const double size = at.x[j] != 0 ? std::abs(at.x[j]) : norm(at.x.data(), at.x.size());
    const double limit = std::max<double>({size, entry.start, 1}) / 10 / std::cbrt(u);
    const auto factor_for = [&](const Trial& trial) {
      if (!is_finite(trial.slope + trial.bend)) return 1 / most_factor;
      if (!trial.shows_slope() && trial.bend > 0) return 1.0;
      // A length that is too short to show anything may be short by any factor.
      if (!trial.shows_slope())
        return std::clamp<double>(limit / trial.length, 1,
                                  std::max<double>(most_factor, u * limit / trial.length));
      const double balance =
          std::cbrt(trial.rounding(noise) / std::max<double>(trial.truncation(noise), u * u));
      const double enough = std::max<double>(trial.rounding(noise) / two_thirds_of_digits<T>(), 1);
      return std::clamp<double>(
          std::min<double>({balance, enough, std::max<double>(limit / trial.length, 1)}),
          1 / most_factor, most_factor);
    };
    Vector<T> other(at.residuals.size());
    Trial from = best;
    double factor = factor_for(from);
    bool has_turned = false;
    for (int tries = 0; tries < most_tries && std::max<double>(factor, 1 / factor) >= least_factor;
         ++tries) {
      const Trial trial = difference(at, j, from.length * factor, Order::central, other.data());
      if (factor < 1 && !has_turned && rounding > 0 && bends_by_noise(from, trial, noise, at)) {
        noise = std::max<double>(from.bend, trial.bend);
        seen_noise_ = noise;
        roughness_ = noise / rounding;
        sharpen();
        has_turned = true;
        from = best;
        factor = std::max<double>(factor_for(from), 1);
        continue;
      }
      const bool is_better = trial.error(noise) < best.error(noise) ||
                             (!is_finite(best.slope) && is_finite(trial.slope));
      if (is_better) {
        best = trial;
        std::copy_n(other.data(), other.size(), out);
      }
      // Where the increment is far too long, a shorter one need not be better at once.
      if (is_better || !best.shows_slope() ||
          (best.error(noise) > useless_error && trial.shows_slope() && !has_turned)) {
        from = trial;
        factor = factor_for(from);
        if (has_turned && factor < 1) break;
      } else {
        if (factor > 1 || std::exchange(has_turned, true)) break;
        from = best;
        factor = 1 / factor;
      }
    }
    // A column that is poor at any length belongs to an entry whose effect is yet to come.
    if (best.length > first && best.error(noise) < useless_error)
      entry = {entry.start, best.length, entry.longest < unlimited ? best.length : unlimited};
    if (best.length < first)
      entry = {entry.start, std::min<double>(entry.shortest, best.length), best.length};
  }

  // Curvature bends the residuals by the square of the increment, and noise by the same for any. So
  // does a whole feature that lies within both increments, but that is not small beside the
  // residuals.
  static bool bends_by_noise(const Trial& longer, const Trial& shorter, double noise,
                             const Point<T>& at) {
    constexpr double about_the_same = 3;
    constexpr double most_noise = 1e-2;
    return longer.shows_slope() && shorter.shows_slope() && shorter.bend > noise_in_bend * noise &&
           shorter.bend > longer.bend / about_the_same && longer.bend < most_noise * at.size;
  }

  // Writes column j to `out`. Where a bound or a residual that is not finite rules out one side,
  // the points all lie on the other.
  Trial difference(const Point<T>& at, Index j, double length, Order order, T* out) {
    const Index n = at.residuals.size();
    const double x = at.x[j];
    const double room = std::max<double>(box_->upper[j] - x, x - box_->lower[j]);
    const double wanted = length * (order == Order::central ? std::cbrt(u) : std::sqrt(u));
    const double h = std::min<double>(std::max<double>(wanted, 4 * u * std::abs(x)), room / 2);
    Trial trial{length, h};
    Vector<T> moved = at.x;
    // The offsets that rounding leaves, and the changes of the residuals over them.
    std::vector<std::pair<double, Vector<T>>> slopes;
    const std::size_t needed = order == Order::central ? 2 : 1;
    bool has_failed = false;
    for (const double multiple : {1, -1, 2, -2}) {
      moved[j] = static_cast<T>(x + multiple * h);
      if (slopes.size() == needed || moved[j] == at.x[j] || !box_->holds(j, moved[j])) continue;
      const double offset = moved[j] - x;
      if (!slopes.empty() && offset == slopes[0].first) continue;
      Vector<T> values = (*residuals_)(moved);
      for (Index i = 0; i < n; ++i)
        values[i] = (values[i] - at.residuals[i]) / static_cast<T>(offset);
      if (all_finite(values.data(), n)) {
        slopes.emplace_back(offset, std::move(values));
      } else {
        has_failed = true;
        std::copy_n(values.data(), n, out);
      }
    }
    if (slopes.empty() && !has_failed) std::fill_n(out, n, T(0));
    if (!slopes.empty()) std::copy_n(slopes[0].second.data(), n, out);
    if (slopes.size() == 2) {
      // The slope at x of the parabola through the three points.
      auto& [second, gap] = slopes[1];
      const double share = slopes[0].first / (slopes[0].first - second);
      add_scaled(gap.data(), out, T(-1), n);
      add_scaled(out, gap.data(), static_cast<T>(share), n);
      trial.bend = 2 * std::abs(share) * h * norm(gap.data(), n);
    }
    trial.slope = norm(out, n);
    return trial;
  }

  Residuals<T>* residuals_;
  const Box<T>* box_;
  LossFunction loss_;
  std::vector<Entry> entries_;
  /// The noise that the residuals have been seen to have, and its ratio to their rounding then.
  double seen_noise_ = 0;
  double roughness_ = 1;
  Order order_ = Order::central;
  bool is_first_ = true;
  bool stays_central_ = false;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
