// Fits two overlapping peaks on a decaying background to a simulated spectrum, in which cosmic rays
// have hit a few channels. The spikes pull a least-squares fit away, and the Cauchy loss resists.
// Usage: curve_fit [OUT.svg]
// With no argument it writes curve_fit.svg.
#include <Eigen/Core>
#include <array>
#include <exception>
#include <iomanip>
#include <iostream>
#include <limits>
#include <random>
#include <sketchls/solve/nonlinear_lstsq.hpp>
#include <stdexcept>
#include <string>

#include "support/svg.hpp"

constexpr std::array parameter_names = {"background", "decay length", "height 1", "centre 1",
                                        "width 1",    "height 2",     "centre 2", "width 2"};
constexpr double first_wavelength = 500, last_wavelength = 600;  // in nm
constexpr double detector_noise = 2;

Eigen::VectorXd spectrum(const Eigen::VectorXd& p, const Eigen::ArrayXd& wavelength) {
  const auto peak = [&](double height, double centre, double width) -> Eigen::ArrayXd {
    return height * (-0.5 * ((wavelength - centre) / width).square()).exp();
  };
  return p[0] * ((first_wavelength - wavelength) / p[1]).exp() + peak(p[2], p[3], p[4]) +
         peak(p[5], p[6], p[7]);
}

Eigen::VectorXd with_noise_and_spikes(Eigen::VectorXd intensity) {
  std::mt19937 random(1);
  std::normal_distribution<double> noise(0, detector_noise);
  std::bernoulli_distribution is_hit(0.05);
  std::uniform_real_distribution<double> spike(30, 90);
  for (double& value : intensity) {
    value += noise(random);
    if (is_hit(random)) value += spike(random);
  }
  return intensity;
}

int main(int argc, char** argv) try {
  if (argc > 2) throw std::invalid_argument("usage: curve_fit [OUT.svg]");
  const std::string output = argc > 1 ? argv[1] : "curve_fit.svg";

  const Eigen::ArrayXd wavelength =
      Eigen::ArrayXd::LinSpaced(201, first_wavelength, last_wavelength);
  const Eigen::VectorXd truth{{60, 45, 80, 542, 4, 45, 556, 6}};
  const Eigen::VectorXd measured = with_noise_and_spikes(spectrum(truth, wavelength));

  const auto fit_with = [&](sketchls::Loss loss) {
    constexpr double inf = std::numeric_limits<double>::infinity();
    const Eigen::VectorXd guess{{50, 30, 50, 538, 5, 50, 562, 5}};
    // No height is negative, no peak is narrower than a channel, and the peaks keep their order.
    const sketchls::Bounds bounds{.lower = Eigen::VectorXd{{0, 1, 0, 520, 0.5, 0, 550, 0.5}},
                                  .upper = Eigen::VectorXd{{inf, inf, inf, 550, 20, inf, 580, 20}}};
    // With no Jacobian given, it is found by differences. At this scale the Cauchy loss keeps 95 %
    // of the efficiency of least squares on normal noise.
    auto fit = sketchls::nonlinear_lstsq(
        [&](const Eigen::VectorXd& p) -> Eigen::VectorXd {
          return spectrum(p, wavelength) - measured;
        },
        guess,
        {.bounds = bounds,
         .loss = loss,
         .loss_scale = 2.385 * detector_noise,
         .standard_errors = true});
    if (!fit.ok()) throw std::runtime_error("no fit: " + std::string(to_string(fit.status)));
    std::cout << loss << " loss, " << fit << '\n';
    return fit;
  };
  const auto plain = fit_with(sketchls::Loss::squared);
  const auto robust = fit_with(sketchls::Loss::cauchy);

  std::cout << "\n                 true    squared loss     Cauchy loss\n"
            << std::fixed << std::setprecision(2);
  for (int j = 0; j < truth.size(); ++j) {
    std::cout << std::setw(12) << parameter_names[j] << std::setw(9) << truth[j];
    for (const auto* fit : {&plain, &robust})
      std::cout << std::setw(9) << fit->x[j] << " ±" << std::setw(5) << fit->standard_errors[j];
    std::cout << '\n';
  }

  const auto points = [&](const Eigen::VectorXd& intensity) {
    Eigen::Matrix2Xd path(2, wavelength.size());
    path.row(0) = wavelength;
    path.row(1) = intensity;
    return path;
  };
  support::write_svg(
      output, "Two peaks on a decaying background",
      {{.label = "measured", .colour = "gray", .paths = {points(measured)}, .dot_radius = 2},
       {"squared loss", "orangered", {points(spectrum(plain.x, wavelength))}},
       {"Cauchy loss", "royalblue", {points(spectrum(robust.x, wavelength))}}},
      support::AxisLabels{"wavelength (nm)", "intensity"});
  std::cout << "\nThe plot is in " << output << ".\n";
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
