// Drawings of paths and ellipses in the plane, as SVG.
#pragma once

#include <Eigen/Core>
#include <Eigen/Eigenvalues>
#include <Eigen/Geometry>
#include <cmath>
#include <fstream>
#include <iomanip>
#include <numbers>
#include <stdexcept>
#include <string>
#include <vector>

namespace support {

/// The text as XML. A file name need not be valid UTF-8, so any byte that is not printable ASCII
/// becomes a question mark.
inline std::string xml_text(const std::string& text) {
  std::string escaped;
  for (const char c : text) {
    if (c == '<' || c == '>' || c == '&') {
      escaped += "&#" + std::to_string(int{c}) + ';';
    } else {
      escaped += c >= ' ' && c <= '~' ? c : '?';
    }
  }
  return escaped;
}

/// The outline of the points p with (p − centre)ᵀ shape⁻¹ (p − centre) ≤ 1.
inline Eigen::Matrix2Xd ellipse(const Eigen::Vector2d& centre, const Eigen::Matrix2d& shape) {
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix2d> axes;
  axes.computeDirect(shape);
  const Eigen::Vector2d radii = axes.eigenvalues().cwiseMax(0).cwiseSqrt();
  constexpr int sides = 48;
  Eigen::Matrix2Xd outline(2, sides + 1);
  for (int k = 0; k <= sides; ++k) {
    const double angle = 2 * std::numbers::pi * k / sides;
    const Eigen::Vector2d on_circle(std::cos(angle), std::sin(angle));
    outline.col(k) = centre + axes.eigenvectors() * radii.cwiseProduct(on_circle);
  }
  return outline;
}

/// Paths that share a colour and a line of the legend. Each column of a path is a point.
struct Layer {
  std::string label;
  std::string colour;
  std::vector<Eigen::Matrix2Xd> paths;
  double fill_opacity = 0;
};

/// Draws the layers in order, with y upwards and one scale for both axes. Throws std::runtime_error
/// if the file cannot be written.
inline void write_svg(const std::string& path, const std::string& title,
                      const std::vector<Layer>& layers) {
  Eigen::AlignedBox2d bounds;
  for (const Layer& layer : layers) {
    for (const auto& points : layer.paths) {
      for (const auto& point : points.colwise()) bounds.extend(point);
    }
  }
  constexpr double side = 900, margin = 20, line_height = 20;
  const double extent = bounds.sizes().maxCoeff();
  const double scale = extent > 0 ? side / extent : 1;
  const double top = margin + line_height * double(layers.size() + 1);

  std::ofstream file(path);
  file << std::fixed << std::setprecision(1) << "<svg xmlns='http://www.w3.org/2000/svg' width='"
       << side + 2 * margin << "' height='" << top + scale * bounds.sizes().y() + margin
       << "' font-family='sans-serif' font-size='14'>\n"
       << "<rect width='100%' height='100%' fill='white'/>\n";
  double baseline = margin;
  const auto write_line = [&](const std::string& text, const std::string& colour) {
    file << "<text x='" << margin << "' y='" << baseline << "' fill='" << colour << "'>"
         << xml_text(text) << "</text>\n";
    baseline += line_height;
  };
  write_line(title, "black");
  for (const Layer& layer : layers) {
    write_line(layer.label, layer.colour);
    file << "<g stroke='" << layer.colour << "' fill='" << layer.colour << "' fill-opacity='"
         << layer.fill_opacity << "'>\n";
    for (const auto& points : layer.paths) {
      file << "<polyline points='";
      for (const auto& point : points.colwise()) {
        file << margin + scale * (point.x() - bounds.min().x()) << ','
             << top + scale * (bounds.max().y() - point.y()) << ' ';
      }
      file << "'/>\n";
    }
    file << "</g>\n";
  }
  file << "</svg>\n";
  file.close();
  if (!file) throw std::runtime_error("cannot write " + path);
}

}  // namespace support
