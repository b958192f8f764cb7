// Maps and charts of paths, dots and ellipses, as SVG.
#pragma once

#include <Eigen/Core>
#include <Eigen/Eigenvalues>
#include <Eigen/Geometry>
#include <cmath>
#include <fstream>
#include <iomanip>
#include <numbers>
#include <optional>
#include <sstream>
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
  /// If it is positive, the points are drawn as dots of this many pixels, and are not joined.
  double dot_radius = 0;
};

struct AxisLabels {
  std::string x;
  std::string y;
};

/// Where the points that are drawn lie on the page.
struct Frame {
  Eigen::AlignedBox2d bounds;
  /// Pixels for each unit of x and of y.
  Eigen::Array2d scale;
  Eigen::Array2d top_left;

  [[nodiscard]] Eigen::Array2d pixel(double x, double y) const {
    return top_left + scale * Eigen::Array2d(x - bounds.min().x(), bounds.max().y() - y);
  }
  [[nodiscard]] Eigen::Array2d bottom_right() const {
    return pixel(bounds.max().x(), bounds.min().y());
  }
};

/// At most ten round numbers between low and high, or none if these are equal.
inline std::vector<double> ticks(double low, double high) {
  if (high <= low) return {};
  const double least_step = (high - low) / 9;
  const double power = std::pow(10, std::floor(std::log10(least_step)));
  const double step = power * (2 * power >= least_step ? 2 : 5 * power >= least_step ? 5 : 10);
  std::vector<double> values;
  for (auto k = std::llround(std::ceil(low / step)); double(k) * step <= high; ++k)
    values.push_back(double(k) * step);
  return values;
}

inline void draw_text(std::ostream& out, double x, double y, const std::string& attributes,
                      const std::string& text) {
  out << "<text x='" << x << "' y='" << y << "' " << attributes << '>' << xml_text(text)
      << "</text>\n";
}

/// A grid, with its numbers and labels below the frame and to the left of it.
inline void draw_axes(std::ostream& out, const Frame& frame, const AxisLabels& labels) {
  const auto number = [](double value) {
    std::ostringstream text;
    text << value;
    return text.str();
  };
  const double left = frame.top_left.x(), top = frame.top_left.y();
  const double right = frame.bottom_right().x(), bottom = frame.bottom_right().y();
  for (const double value : ticks(frame.bounds.min().x(), frame.bounds.max().x())) {
    const double x = frame.pixel(value, 0).x();
    out << "<path stroke='gainsboro' d='M" << x << ',' << top << 'V' << bottom << "'/>\n";
    draw_text(out, x, bottom + 20, "text-anchor='middle'", number(value));
  }
  for (const double value : ticks(frame.bounds.min().y(), frame.bounds.max().y())) {
    const double y = frame.pixel(0, value).y();
    out << "<path stroke='gainsboro' d='M" << left << ',' << y << 'H' << right << "'/>\n";
    draw_text(out, left - 8, y + 5, "text-anchor='end'", number(value));
  }
  draw_text(out, (left + right) / 2, bottom + 44, "text-anchor='middle'", labels.x);
  draw_text(out, -(top + bottom) / 2, left - 48, "text-anchor='middle' transform='rotate(-90)'",
            labels.y);
}

inline void draw_layer(std::ostream& out, const Frame& frame, const Layer& layer) {
  out << "<g stroke='" << layer.colour << "' fill='" << layer.colour << "' fill-opacity='"
      << layer.fill_opacity << "'>\n";
  const bool joined = layer.dot_radius <= 0;
  for (const auto& points : layer.paths) {
    if (joined) out << "<polyline points='";
    for (const auto& point : points.colwise()) {
      const Eigen::Array2d at = frame.pixel(point.x(), point.y());
      if (joined) {
        out << at.x() << ',' << at.y() << ' ';
      } else {
        out << "<circle cx='" << at.x() << "' cy='" << at.y() << "' r='" << layer.dot_radius
            << "'/>\n";
      }
    }
    if (joined) out << "'/>\n";
  }
  out << "</g>\n";
}

/// Draws the layers in order, with y upwards. A chart has axes, each with its own scale. Without
/// them it is a map, with one scale. Throws std::runtime_error if the file cannot be written.
inline void write_svg(const std::string& path, const std::string& title,
                      const std::vector<Layer>& layers,
                      const std::optional<AxisLabels>& axes = {}) {
  constexpr double side = 900, chart_height = 450;
  constexpr double margin = 20, line_height = 20;
  const double axis_room = axes ? 50 : 0;
  Frame frame;
  for (const Layer& layer : layers) {
    for (const auto& points : layer.paths) {
      for (const auto& point : points.colwise()) frame.bounds.extend(point);
    }
  }
  const auto scale = [](double pixels, double extent) { return extent > 0 ? pixels / extent : 1; };
  const Eigen::Vector2d extent = frame.bounds.sizes();
  if (axes) {
    frame.scale = {scale(side - axis_room, extent.x()), scale(chart_height, extent.y())};
  } else {
    frame.scale.setConstant(scale(side, extent.maxCoeff()));
  }
  frame.top_left = {margin + axis_room, margin + line_height * double(layers.size() + 1)};

  std::ofstream file(path);
  file << std::fixed << std::setprecision(1) << "<svg xmlns='http://www.w3.org/2000/svg' width='"
       << side + 2 * margin << "' height='" << frame.bottom_right().y() + axis_room + margin
       << "' font-family='sans-serif' font-size='14'>\n"
       << "<rect width='100%' height='100%' fill='white'/>\n";
  if (axes) draw_axes(file, frame, *axes);
  double baseline = margin;
  draw_text(file, margin, baseline, "fill='black'", title);
  for (const Layer& layer : layers) {
    baseline += line_height;
    draw_text(file, margin, baseline, "fill='" + layer.colour + "'", layer.label);
    draw_layer(file, frame, layer);
  }
  file << "</svg>\n";
  file.close();
  if (!file) throw std::runtime_error("cannot write " + path);
}

}  // namespace support
