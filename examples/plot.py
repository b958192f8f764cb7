"""Draws the points that a program prints as CSV, as one SVG file for each plot.

examples/run --example study | python3 examples/plot.py docs/plots
bench/run curves | python3 examples/plot.py docs/plots
"""

import argparse
import csv
import math
import sys
from dataclasses import dataclass
from html import escape
from pathlib import Path

Series = dict[str, list[tuple[float, float]]]

# The title, and the labels of the two axes.
LABELS = {
    "distortion-random": ("Distortion, random A", "rows k", "distortion"),
    "distortion-coherent": ("Distortion, coherent A", "rows k", "distortion"),
    "residual-random": ("Residual, random A", "rows k", "residual ÷ least − 1"),
    "residual-coherent": ("Residual, coherent A", "rows k", "residual ÷ least − 1"),
    "birthday": ("CountSketch on d heavy rows", "k ÷ d²", "share of seeds that lose rank"),
    "spike": ("HD flattens any unit vector", "nonzeros of x, out of n = 4096", "largest entry"),
    "speed-up": ("Speed on 320 MB of double", "columns d", "times faster than dgels"),
    "backward-error": ("Backward error", "condition number κ", "backward error"),
    "forward-error": ("Forward error", "condition number κ", "relative error of x"),
}
# Okabe and Ito's colours, which stay distinct to colour-blind readers.
COLOURS = ["#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7"]
WIDTH, HEIGHT = 400, 320
LEFT, RIGHT, TOP, BOTTOM = 56, 380, 30, 228


@dataclass
class Axis:
    """Takes the range from the first to the last tick onto the pixels from start to end."""

    ticks: list[float]
    start: float
    end: float
    logarithmic: bool = True

    def place(self, value: float) -> float:
        low, high, at = self.ticks[0], self.ticks[-1], value
        if self.logarithmic:
            low, high, at = math.log(low), math.log(high), math.log(at)
        return round(self.start + (self.end - self.start) * (at - low) / (high - low), 1)


def round_ticks(values: list[float]) -> list[float]:
    """Numbers of the form 1 or 3 times a power of ten that enclose the values."""
    decades = math.log10(max(values) / min(values))
    digits = (1, 3) if decades < 5 else (1,)
    powers = range(-30, 30, 1 if decades < 10 else 2)
    ticks = [digit * 10.0**power for power in powers for digit in digits]
    low = max(tick for tick in ticks if tick <= min(values))
    high = min(tick for tick in ticks if tick >= max(values))
    return [tick for tick in ticks if low <= tick <= high]


def text(x: float, y: float, words: str, anchor: str = "middle", style: str = "") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}"{style}>{escape(words)}</text>'


def draw(name: str, series: Series) -> str:
    title, x_label, y_label = LABELS[name]
    points = [point for line in series.values() for point in line]
    x_axis = Axis(sorted({x for x, _ in points}), LEFT, RIGHT)
    if name == "birthday":
        y_axis = Axis([0, 0.25, 0.5, 0.75, 1], BOTTOM, TOP, logarithmic=False)
    else:
        y_axis = Axis(round_ticks([y for _, y in points]), BOTTOM, TOP)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}"'
        ' font-family="sans-serif" font-size="11">',
        f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>',
        text((LEFT + RIGHT) / 2, 18, title, style=' font-size="13" font-weight="bold"'),
        text((LEFT + RIGHT) / 2, BOTTOM + 32, x_label),
        text(-(TOP + BOTTOM) / 2, 14, y_label, style=' transform="rotate(-90)"'),
    ]
    for tick in x_axis.ticks:
        x = x_axis.place(tick)
        parts.append(f'<path d="M{x} {TOP}V{BOTTOM}" stroke="#ddd"/>')
        parts.append(text(x, BOTTOM + 16, f"{tick:g}"))
    for tick in y_axis.ticks:
        y = y_axis.place(tick)
        parts.append(f'<path d="M{LEFT} {y}H{RIGHT}" stroke="#ddd"/>')
        parts.append(text(LEFT - 5, round(y + 4, 1), f"{tick:g}", "end"))
    for index, (label, line) in enumerate(series.items()):
        if label.startswith("theory"):
            stroke = 'stroke="black" stroke-dasharray="5 3"'
        else:
            stroke = f'stroke="{COLOURS[index]}" stroke-width="2"'
        path = " ".join(f"{x_axis.place(x)},{y_axis.place(y)}" for x, y in line)
        key_x, key_y = 24 + 120 * (index % 3), BOTTOM + 54 + 18 * (index // 3)
        parts.append(f'<path d="M{path}M{key_x} {key_y}h20" fill="none" {stroke}/>')
        parts.append(text(key_x + 25, key_y + 4, label, "start"))
    return "\n".join([*parts, "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the SVG files go")
    folder = parser.parse_args().folder
    plots: dict[str, Series] = {}
    for row in csv.DictReader(sys.stdin):
        line = plots.setdefault(row["plot"], {}).setdefault(row["series"], [])
        line.append((float(row["x"]), float(row["y"])))
    if not plots or plots.keys() - LABELS.keys():
        sys.exit("standard input does not hold the points of known plots")
    drawings = {name: draw(name, series) for name, series in plots.items()}
    folder.mkdir(parents=True, exist_ok=True)
    for name, drawing in drawings.items():
        (folder / f"{name}.svg").write_text(drawing, encoding="utf-8")


if __name__ == "__main__":
    main()
