#include "fit/output/progress_bar.hpp"

#include <unistd.h>

#include <algorithm>

#include "fit/input/error.hpp"
#include "fit/input/unicode.hpp"

namespace fit {
namespace {

/// Smooth to the eye, and no burden on a slow link.
constexpr std::chrono::milliseconds redraw_interval{100};

/// With a short label the line fits in 60 columns.
constexpr std::size_t bar_cells = 30;

void draw(std::FILE* terminal, std::string_view line) {
  // A bar that cannot be drawn is no reason to stop the work.
  static_cast<void>(std::fputs(concat("\r", line, "\x1b[K").c_str(), terminal));
  static_cast<void>(std::fflush(terminal));
}

}  // namespace

ProgressBar::ProgressBar(std::string_view label, std::FILE* terminal, Clock::duration delay)
    : label_(printable(label)),
      terminal_(isatty(fileno(terminal)) != 0 ? terminal : nullptr),
      next_draw_(Clock::now() + delay) {}

ProgressBar::~ProgressBar() {
  if (drawn_) draw(terminal_, "");
}

bool ProgressBar::is_due() const { return terminal_ != nullptr && Clock::now() >= next_draw_; }

void ProgressBar::operator()(std::size_t done, std::size_t total) {
  if (!is_due()) return;
  if (total == 0) return show(concat(done / 1'000'000, " MB"));
  const std::size_t percent = 100 * std::min(done, total) / total;
  const std::size_t full = percent * bar_cells / 100;
  show(concat("[", std::string(full, '#'), std::string(bar_cells - full, '.'), "] ", percent, "%"));
}

void ProgressBar::show(std::string_view status) {
  if (!is_due()) return;
  draw(terminal_, concat(label_, " ", printable(status)));
  drawn_ = true;
  next_draw_ = Clock::now() + redraw_interval;
}

}  // namespace fit
