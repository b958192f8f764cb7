// A whole least-squares problem, and a way to solve it, drawn from one seed.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <random>
#include <sstream>
#include <string>
#include <type_traits>

#include "solve/routes.hpp"
#include "support/entry_points.hpp"
#include "support/long_svd.hpp"

namespace support {

/// Singular values stay clear of the rank tolerance, except with Spectrum::vanishing, where they
/// pass through it and the ridge determines x. Dependences are exact in T.
template <class T>
class RandomProblem {
  using L = Long<T>;
  using Wide = std::conditional_t<Eigen::NumTraits<T>::IsComplex, std::complex<double>, double>;

 public:
  enum class Spectrum : std::uint8_t { flat, decaying, gap, vanishing, copies, sums, indicators };
  enum class Ridge : std::uint8_t { none, tiny, ordinary, huge };
  enum class Rows : std::uint8_t { alike, few_heavy, any_units };

  Index n = 0, d = 0, rank = 0;
  Spectrum spectrum = Spectrum::flat;
  Ridge ridge = Ridge::none;
  Rows rows = Rows::alike;
  /// The ratio of the extreme singular values before any scaling.
  double condition = 2;
  /// Columns are multiplied by up to 2 to the power of plus or minus this.
  int column_spread = 0;
  double noise = 0;
  Entry entry = Entry::lstsq;
  Layout layout = Layout::columns;
  sketchls::Options options;
  RankFactors<L> factors;
  Dense<T> A, B;

  explicit RandomProblem(std::uint64_t seed) : engine_(seed) {
    draw_shape();
    draw_kind();
    draw_matrix();
    draw_ridge();
    draw_route();
  }

  [[nodiscard]] bool deficient() const { return spectrum >= Spectrum::copies; }

  /// Ten times below the limit of u^(−1/2)/20, since `condition` is not that of unit columns.
  [[nodiscard]] bool gram_applies() const {
    return rank == d && rows == Rows::alike && condition < 1 / (200 * std::sqrt(unit<T>));
  }

  [[nodiscard]] std::string description() const {
    constexpr const char* spectra[] = {"flat",   "decaying", "gap",       "vanishing",
                                       "copies", "sums",     "indicators"};
    constexpr const char* ridges[] = {"no", "tiny", "ordinary", "huge"};
    constexpr const char* row_kinds[] = {"alike", "few heavy", "in any units"};
    std::ostringstream out;
    out.precision(2);
    out << (Eigen::NumTraits<T>::IsComplex ? "complex " : "") << (single ? "float " : "double ")
        << n << 'x' << d << ", rank " << rank << ", " << spectra[static_cast<int>(spectrum)]
        << ", condition " << condition << ", " << ridges[static_cast<int>(ridge)] << " ridge "
        << options.ridge << ", rows " << row_kinds[static_cast<int>(rows)] << ", columns 2^"
        << column_spread << ", " << B.cols() << " sides, noise " << noise << ", " << entry << ", "
        << layout << ", " << options.method;
    return out.str();
  }

 private:
  static constexpr bool single = std::is_same_v<Real<T>, float>;

  Index between(Index low, Index high) {
    return low + static_cast<Index>(engine_() % static_cast<std::uint64_t>(high - low + 1));
  }
  bool one_in(Index count) { return between(1, count) == 1; }
  double power_of_ten(double low, double high) {
    return std::pow(10.0, low + (high - low) * static_cast<double>(between(0, 1000)) / 1000);
  }
  long double power_of_two(Index low, Index high) {
    return std::ldexp(1.0L, static_cast<int>(between(low, high)));
  }

  void draw_shape() {
    const bool large = one_in(24);
    const bool tiny = !large && one_in(4);
    // The reference takes four times as long in complex arithmetic.
    constexpr Index most = Eigen::NumTraits<T>::IsComplex ? 70 : 130;
    const Index shorter = large ? between(40, most) : between(1, tiny ? 5 : 32);
    const Index longer = shorter + between(1, large ? 3000 : tiny ? 12 : one_in(3) ? 3000 : 150);
    const Index shape = between(1, 6);
    n = shape <= 3 ? longer : shorter;
    // The sketch of a wide A has 4d rows and may be factored as it is, so d stays moderate.
    d = shape <= 4 ? shorter : std::min(longer, 2 * shorter + 40);
    rank = shorter;
  }

  void draw_kind() {
    spectrum = static_cast<Spectrum>(between(0, rank < 3 ? 2 : 6));
    if (!one_in(2)) ridge = static_cast<Ridge>(between(1, 3));
    if (spectrum == Spectrum::vanishing) ridge = one_in(4) ? Ridge::huge : Ridge::ordinary;
    if (deficient()) rank = one_in(2) ? rank - 1 : between(2, rank - 1);

    if (spectrum == Spectrum::vanishing) {
      condition = power_of_ten(1, 4) / unit<T>;
    } else if (spectrum == Spectrum::decaying || spectrum == Spectrum::gap) {
      condition = power_of_ten(1, single ? 2.5 : n < d ? 8 : 11);
    } else if (deficient() && spectrum != Spectrum::indicators && one_in(2)) {
      condition = power_of_ten(0, single ? 1 : 4);
    }

    // Heavy rows of an indicator design may depend on each other, and then their rounding errors
    // outweigh the other rows.
    if (spectrum != Spectrum::vanishing && spectrum != Spectrum::indicators && one_in(2)) {
      if (n > d && n >= 4) rows = Rows::few_heavy;
      if (n <= d && !deficient()) rows = Rows::any_units;
    }
    // Where x has the least norm, the columns' sizes are part of the problem and of its condition.
    const bool free_units = rank == d && rows == Rows::alike && spectrum != Spectrum::vanishing;
    if (one_in(2)) column_spread = free_units ? (single ? 12 : 40) : (single ? 2 : 6);
    if (rows != Rows::alike && column_spread > 0)
      condition = std::min(condition, single ? 30 : 1e6);
    noise = one_in(4) ? 0 : one_in(2) ? power_of_ten(-8, -2) : power_of_ten(-1, 2);
  }

  /// U·Σ·Vᴴ with random singular vectors, for `height` ≥ `width`.
  Dense<L> with_spectrum(Index height, Index width) {
    Dense<Wide> U = normal<Wide>(height, width, engine_());
    Dense<Wide> V = normal<Wide>(width, width, engine_());
    // A very tall normal matrix has nearly orthogonal columns already.
    if (height < 16 * width) {
      orthonormalise(U);
    } else {
      U /= std::sqrt(static_cast<double>(height));
    }
    orthonormalise(V);
    const Index gap = between(1, std::max<Index>(1, width - 1));
    for (Index j = 1; j < width; ++j) {
      const double place = static_cast<double>(j) / static_cast<double>(width - 1);
      U.col(j) *= std::pow(condition, spectrum == Spectrum::gap ? (j < gap ? 0 : -1) : -place);
    }
    return Dense<T>(Dense<Wide>(U * V).template cast<T>()).template cast<L>();
  }

  /// The first `rank` columns are independent and the others are made from them, before a shuffle.
  void draw_dependences() {
    auto& [F, G] = factors;
    G = Dense<L>::Identity(rank, d);
    for (Index j = rank; j < d; ++j) {
      G(between(0, rank - 1), j) = one_in(4) ? -1 : 1;
      if (spectrum == Spectrum::sums) G(between(0, rank - 1), j) += 2;
    }
    if (spectrum == Spectrum::indicators) {
      F = Dense<L>::Zero(n, rank);
      for (Index i = 0; i < n; ++i) F(i, i < rank ? i : between(0, rank - 1)) = 1;
      G.col(rank).setOnes();
    } else {
      F = with_spectrum(n, rank);
    }
    if (spectrum == Spectrum::sums) {
      // On this grid, sums of a few entries are exact in T.
      const long double grid = 16 * unit<T>;
      auto* reals = reinterpret_cast<long double*>(F.data());
      for (Index i = 0; i < F.size() * (Eigen::NumTraits<T>::IsComplex ? 2 : 1); ++i)
        reals[i] = grid * std::round(reals[i] / grid);
    }
    for (Index j = 1; j < d; ++j) G.col(j).swap(G.col(between(0, j)));
  }

  void draw_matrix() {
    auto& [F, G] = factors;
    if (deficient()) {
      draw_dependences();
    } else if (n >= d) {
      F = with_spectrum(n, d);
    } else {
      G = with_spectrum(d, n).adjoint();
    }
    const Index sides = one_in(2) ? 1 : between(2, 9);
    Dense<L> sides_long =
        RankFactors<L>{factors.product(), normal<L>(d, sides, engine_())}.product();
    sides_long += noise / std::sqrt(static_cast<long double>(n)) * normal<L>(n, sides, engine_());

    // Every scale is a power of two, which keeps the dependences exact.
    const auto scale_row = [&](Index i, long double scale) {
      (factors.F.size() > 0 ? factors.F : factors.G).row(i) *= scale;
      sides_long.row(i) *= scale;
    };
    const Index reach = single ? 24 : 40;
    if (rows == Rows::any_units) {
      for (Index i = 0; i < n; ++i) scale_row(i, power_of_two(-reach, reach));
    } else if (rows == Rows::few_heavy) {
      const Index count =
          between(1, one_in(4) ? std::min(n / 2, d + 8) : std::min<Index>(n / 2, 3));
      for (Index k = 0; k < count; ++k)
        scale_row(between(k * n / count, (k + 1) * n / count - 1), power_of_two(reach / 2, reach));
    }
    const long double size = power_of_two(-reach / 4, reach / 4);
    for (Index j = 0; j < d; ++j)
      (G.size() > 0 ? G : F).col(j) *= size * power_of_two(-column_spread, column_spread);
    A = factors.product().template cast<T>();
    B = sides_long.template cast<T>();
  }

  void draw_ridge() {
    if (ridge == Ridge::none) return;
    // In float, a larger ridge could make x underflow.
    const double ratio = ridge == Ridge::tiny       ? power_of_ten(-30, -8)
                         : ridge == Ridge::ordinary ? power_of_ten(single ? -3 : -6, 0)
                                                    : power_of_ten(2, single ? 14 : 30);
    options.ridge = ratio * static_cast<double>(A.template cast<L>().squaredNorm());
  }

  void draw_route() {
    entry = one_in(4) ? Entry::lstsq : every_entry[between(0, 4)];
    layout = every_layout[between(0, takes_products(entry) ? 5 : 4)];
    if (takes_method(entry)) options.method = every_method[between(0, 3)];
    options.seed = sketchls::Seed{engine_()};
  }

  std::mt19937_64 engine_;
};

}  // namespace support
