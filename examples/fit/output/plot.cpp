#include "fit/output/plot.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>
#include <utility>

#include "fit/input/unicode.hpp"

namespace fit {
namespace {

// In pixels.
constexpr int panel_width = 360;
constexpr int panel_height = 300;
constexpr int left_margin = 80;
constexpr int top_margin = 40;
constexpr int outer_width = left_margin + panel_width + 25;
constexpr int outer_height = top_margin + panel_height + 55;
constexpr int bin_side = 6;

/// More points than this are counted in bins.
constexpr std::size_t most_dots = 2000;
constexpr std::string_view ink = "#1f5fa8";

std::string xml_text(std::string_view text) {
  const std::string safe = printable(text);
  std::string escaped;
  for (std::string_view rest = safe; !rest.empty();) {
    const CodePoint point = first_code_point(rest);
    if (point.value == 0xFFFE || point.value == 0xFFFF) {  // XML has no way to hold these
      escaped += "\uFFFD";
    } else if (rest[0] == '<' || rest[0] == '>' || rest[0] == '&') {
      escaped += fmt::format("&#{};", int{rest[0]});
    } else {
      escaped += rest.substr(0, point.bytes);
    }
    rest.remove_prefix(std::max<std::size_t>(point.bytes, 1));
  }
  return escaped;
}

struct Axis {
  double low;
  double high;

  /// With a margin, and wide enough for its ticks to differ.
  Axis(double least, double most) {
    const double margin =
        std::max({0.04 * most - 0.04 * least, 1e-6 * std::abs(most), least == most ? 1.0 : 1e-300});
    low = least - margin;
    high = most + margin;
  }

  /// From 0 to 1. The halves cannot overflow.
  [[nodiscard]] double share(double value) const {
    return (value / 2 - low / 2) / (high / 2 - low / 2);
  }

  /// Three to six multiples of 1, 2 or 5 times a power of ten.
  [[nodiscard]] std::vector<double> ticks() const {
    const double least = high / 6 - low / 6;
    const double decade = std::pow(10, std::floor(std::log10(least)));
    const double step = decade * (least <= 2 * decade ? 2 : least <= 5 * decade ? 5 : 10);
    std::vector<double> all;
    for (double k = std::ceil(low / step); k * step <= high && all.size() < 8; ++k)
      all.push_back(k * step + 0.0);
    return all;
  }
};

class Panel {
 public:
  Panel(Axis x, Axis y) : x_(x), y_(y) {}

  [[nodiscard]] Point place(Point point) const {
    return {panel_width * x_.share(point.x), panel_height * (1 - y_.share(point.y))};
  }

  void dot(Point point) {
    const auto [x, y] = place(point);
    marks_ += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="2.2" opacity=".6"/>)"
                          "\n",
                          x, y);
  }

  /// Darker with the logarithm of the count, so that a single outlier still shows.
  void bins(const std::vector<Point>& points) {
    constexpr int columns = panel_width / bin_side + 1;
    std::vector<std::size_t> counts(std::size_t{columns} * (panel_height / bin_side + 1));
    for (const Point& point : points) {
      const auto [x, y] = place(point);
      ++counts.at(static_cast<std::size_t>(y / bin_side) * columns +
                  static_cast<std::size_t>(x / bin_side));
    }
    const double darkest = std::log(static_cast<double>(std::ranges::max(counts)) + 1);
    for (std::size_t k = 0; k < counts.size(); ++k) {
      if (counts[k] == 0) continue;
      marks_ += fmt::format(R"(<path d="M{0} {1}h{2}v{2}h-{2}z" opacity="{3:.2f}"/>)"
                            "\n",
                            k % columns * bin_side, k / columns * bin_side, bin_side,
                            0.2 + 0.8 * std::log(static_cast<double>(counts[k])) / darkest);
    }
  }

  /// y = intercept + slope·x.
  void line(double intercept, double slope) {
    const Point from = place({x_.low, intercept + slope * x_.low});
    const Point to = place({x_.high, intercept + slope * x_.high});
    marks_ += fmt::format(
        R"(<path d="M{:.1f} {:.1f}L{:.1f} {:.1f}" stroke="#c33" stroke-dasharray="5 4"/>)"
        "\n",
        from.x, from.y, to.x, to.y);
  }

  /// As the panel with that number from the left.
  [[nodiscard]] std::string svg(int number, std::string_view title, std::string_view x_name,
                                std::string_view y_name) const {
    std::string text = fmt::format(R"svg(<g transform="translate({} {})">)svg"
                                   "\n",
                                   number * outer_width + left_margin, top_margin);
    const auto label = [&](double x, double y, std::string_view words, std::string_view style) {
      text += fmt::format(R"(<text x="{:.1f}" y="{:.1f}" {}>{}</text>)"
                          "\n",
                          x, y, style, xml_text(words));
    };
    constexpr std::string_view centred = R"(text-anchor="middle")";
    std::string grid;
    for (const double tick : x_.ticks()) {
      const double x = place({tick, 0}).x;
      grid += fmt::format("M{:.1f} 0v{}", x, panel_height);
      label(x, panel_height + 17, fmt::format("{:.7g}", tick), centred);
    }
    for (const double tick : y_.ticks()) {
      const double y = place({0, tick}).y;
      grid += fmt::format("M0 {:.1f}h{}", y, panel_width);
      label(-6, y + 4, fmt::format("{:.6g}", tick), R"(text-anchor="end")");
    }
    label(panel_width / 2.0, -14, title,
          R"(text-anchor="middle" font-size="14" font-weight="bold")");
    label(panel_width / 2.0, panel_height + 40, x_name, centred);
    label(-panel_height / 2.0, 16 - left_margin, y_name,
          R"svg(text-anchor="middle" transform="rotate(-90)")svg");
    return text + fmt::format(R"(<path d="{0}" stroke="#e4e4e4"/>
<svg width="{1}" height="{2}" fill="{3}">
{4}</svg>
<rect width="{1}" height="{2}" fill="none" stroke="#555"/>
</g>
)",
                              grid, panel_width, panel_height, ink, marks_);
  }

 private:
  Axis x_;
  Axis y_;
  std::string marks_;
};

double normal_probability(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }

/// By bisection.
double normal_quantile(double probability) {
  double z = 0;
  for (double step = 4; step > 1e-6; step /= 2)
    z += normal_probability(z) < probability ? step : -step;
  return z;
}

/// Of many values, it shows those at even steps of the quantile, which keeps all of the far tails.
Panel quantile_panel(std::vector<double> values) {
  constexpr int steps = 400;
  std::ranges::sort(values);
  const auto count = static_cast<double>(values.size());
  const auto quantile_of = [&](std::size_t rank) {
    return normal_quantile((static_cast<double>(rank) + 0.5) / count);
  };
  const auto rank_of = [&](double probability) {
    return std::min(static_cast<std::size_t>(probability * count), values.size() - 1);
  };
  const double reach = -quantile_of(0);
  std::set<std::size_t> ranks;
  for (int k = 0; k <= steps; ++k)
    ranks.insert(rank_of(normal_probability(reach * (2.0 * k / steps - 1))));
  Panel panel({-reach, reach}, {values.front(), values.back()});
  for (const std::size_t rank : ranks) panel.dot({quantile_of(rank), values[rank]});
  // The line goes through the quartiles.
  const double lower = values[rank_of(0.25)] / 2;
  const double upper = values[rank_of(0.75)] / 2;
  panel.line(upper + lower, (upper - lower) / normal_quantile(0.75));
  return panel;
}

}  // namespace

std::string residual_plots(const std::vector<Point>& points, std::string_view response,
                           std::string_view residual_name) {
  const auto [left, right] = std::ranges::minmax(points, {}, &Point::x);
  const auto [bottom, top] = std::ranges::minmax(points, {}, &Point::y);
  Panel scatter({left.x, right.x}, {bottom.y, top.y});
  const bool binned = points.size() > most_dots;
  if (binned) scatter.bins(points);
  std::vector<double> residuals;
  residuals.reserve(points.size());
  for (const Point& point : points) {
    if (!binned) scatter.dot(point);
    residuals.push_back(point.y);
  }
  scatter.line(0, 0);
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}" font-family="sans-serif" font-size="12">
<rect width="{0}" height="{1}" fill="#fff"/>
{2}{3}</svg>
)",
      2 * outer_width, outer_height,
      scatter.svg(
          0,
          fmt::format("Residuals of {} rows{}", points.size(), binned ? " (darker is denser)" : ""),
          fmt::format("fitted {}", response), residual_name),
      quantile_panel(std::move(residuals))
          .svg(1, "Normal quantile plot", "quantile of the normal distribution", residual_name));
}

}  // namespace fit
