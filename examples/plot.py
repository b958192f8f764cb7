"""Draws the points that a program prints as CSV, as one SVG file for each plot.

examples/run --example study | python3 examples/plot.py docs/plots
bench/run curves | python3 examples/plot.py docs/plots
bench/run plane | python3 examples/plot.py docs/plots
"""

import argparse
import csv
import math
import sys
from dataclasses import dataclass
from html import escape
from pathlib import Path

Series = dict[str, list[tuple[float, float]]]
# For each panel of a heat map, the ratio at each (d, n).
Panels = dict[str, dict[tuple[float, float], float]]

# The title, and the labels of the two axes.
LABELS = {
    "distortion-random": ("Distortion, random A", "rows k", "distortion"),
    "distortion-coherent": ("Distortion, coherent A", "rows k", "distortion"),
    "residual-random": ("Residual, random A", "rows k", "residual ÷ least − 1"),
    "residual-coherent": ("Residual, coherent A", "rows k", "residual ÷ least − 1"),
    "birthday": ("CountSketch on d heavy rows", "k ÷ d²", "share of seeds that lose rank"),
    "spike": ("HD flattens any unit vector", "nonzeros of x, out of n = 4096", "largest entry"),
    "backward-error": ("Backward error", "condition number κ", "backward error"),
    "forward-error": ("Forward error", "condition number κ", "relative error of x"),
}
# Okabe and Ito's colours, which stay distinct to colour-blind readers.
COLOURS = ["#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7"]
WIDTH, HEIGHT = 400, 320
LEFT, RIGHT, TOP, BOTTOM = 56, 380, 30, 228

PANEL_TITLES = {"well": "Well conditioned", "ill": "Ill conditioned", "deficient": "Rank-deficient"}
# The heat map goes from orange through white to blue, and is darkest at this ratio and its inverse.
SLOWER, FASTER, DARKEST = (213, 94, 0), (0, 114, 178), 8
CELL = 25
TITLE_STYLE = ' font-size="13" font-weight="bold"'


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


def canvas(width: int, height: int) -> list[str]:
    return [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}"'
        ' font-family="sans-serif" font-size="11">',
        f'<rect width="{width}" height="{height}" fill="white"/>',
    ]


def draw(name: str, series: Series) -> str:
    title, x_label, y_label = LABELS[name]
    points = [point for line in series.values() for point in line]
    x_axis = Axis(sorted({x for x, _ in points}), LEFT, RIGHT)
    if name == "birthday":
        y_axis = Axis([0, 0.25, 0.5, 0.75, 1], BOTTOM, TOP, logarithmic=False)
    else:
        y_axis = Axis(round_ticks([y for _, y in points]), BOTTOM, TOP)
    parts = [
        *canvas(WIDTH, HEIGHT),
        text((LEFT + RIGHT) / 2, 18, title, style=TITLE_STYLE),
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


def cell(x: int, y: int, ratio: float) -> str:
    """A square of the heat map with its number. A ratio of 0 stands for a wrong answer."""
    depth = min(abs(math.log(ratio, DARKEST)), 1) if ratio > 0 else 1
    fill = "".join(f"{round(255 + depth * (c - 255)):02x}" for c in (SLOWER, FASTER)[ratio > 1])
    words = "fail" if ratio == 0 else f"{ratio:.{(ratio < 9.95) + (ratio < 0.995)}f}"
    style = f' font-size="10" fill="{"white" if depth > 0.7 else "black"}"'
    square = f'<path d="M{x} {y}h{CELL}v{CELL}h-{CELL}z" fill="#{fill}" stroke="#bbb"/>'
    return square + text(x + CELL / 2, y + CELL / 2 + 4, words, style=style)


def short_number(value: float) -> str:
    unit, suffix = max(pair for pair in ((1, ""), (1e3, "k"), (1e6, "M")) if pair[0] <= value)
    return f"{value / unit:g}{suffix}"


def draw_heat_map(panels: Panels) -> str:
    sizes = sorted({size for cells in panels.values() for shape in cells for size in shape})
    side, left, top, gap = CELL * len(sizes), 56, 52, 14
    width, bottom = left + (side + gap) * len(panels), top + side
    parts = [
        *canvas(width, bottom + 40),
        text(width / 2, 18, "Times faster than the fastest LAPACK driver", style=TITLE_STYLE),
        text(-(top + bottom) / 2, 14, "rows n", style=' transform="rotate(-90)"'),
    ]
    for index, size in enumerate(sizes):
        parts.append(text(left - 5, bottom - CELL * (index + 0.5) + 4, short_number(size), "end"))
    for number, (name, cells) in enumerate(panels.items()):
        x = left + (side + gap) * number
        parts += [
            f'<path d="M{x} {top}h{side}v{side}h-{side}z" fill="#f4f4f4"/>',
            f'<path d="M{x} {bottom}l{side} -{side}" stroke="#bbb" stroke-dasharray="5 3"/>',
            text(x + side - 50, top + 24, "tall", "end", ' fill="#666"'),
            text(x + side - 8, top + 60, "wide", "end", ' fill="#666"'),
            text(x + side / 2, top - 8, PANEL_TITLES[name], style=' font-weight="bold"'),
            text(x + side / 2, bottom + 32, "columns d"),
        ]
        for index, size in enumerate(sizes):
            middle = x + CELL * (index + 0.5)
            parts.append(text(middle, bottom + 14, short_number(size), style=' font-size="8"'))
        for (d, n), ratio in cells.items():
            y = bottom - CELL * (sizes.index(n) + 1)
            parts.append(cell(x + CELL * sizes.index(d), y, ratio))
    return "\n".join([*parts, "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the SVG files go")
    folder = parser.parse_args().folder
    plots: dict[str, Series] = {}
    panels: Panels = {}
    for row in csv.DictReader(sys.stdin):
        point = (float(row["x"]), float(row["y"]))
        if row["plot"] == "plane":
            panels.setdefault(row["series"], {})[point] = float(row["ratio"])
        else:
            plots.setdefault(row["plot"], {}).setdefault(row["series"], []).append(point)
    if not (plots or panels) or plots.keys() - LABELS.keys():
        sys.exit("standard input does not hold the points of known plots")
    drawings = {name: draw(name, series) for name, series in plots.items()}
    if panels:
        drawings["plane"] = draw_heat_map(panels)
    folder.mkdir(parents=True, exist_ok=True)
    for name, drawing in drawings.items():
        (folder / f"{name}.svg").write_text(drawing, encoding="utf-8")


if __name__ == "__main__":
    main()
