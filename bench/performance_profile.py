"""Draws the times of the sparse race as a performance profile (Dolan and Moré, 2002).

bench/run sparse FOLDER --csv=times.csv
python3 bench/performance_profile.py times.csv profile.svg

A solver's curve gives the share of the problems that it solves within a factor of the fastest.
"""

import argparse
import csv
import math
import sys
from html import escape
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "examples"))

import plot

# For each problem, the seconds of each solver.
Times = dict[str, dict[str, float]]

# The race stops a peer that is 4 times as slow as the fastest, so the curves are known that far.
X_AXIS = plot.Axis([1, 1.5, 2, 3, 4], plot.LEFT, plot.RIGHT)
Y_AXIS = plot.Axis([0, 0.25, 0.5, 0.75, 1], plot.BOTTOM, plot.TOP, logarithmic=False)


def printable(words: str) -> str:
    """XML cannot hold every character, even escaped."""
    return "".join(letter if letter.isprintable() else "\ufffd" for letter in words)


def read_times(path: Path) -> Times:
    times: Times = {}
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        for row in csv.DictReader(file, restval=""):
            seconds = float(row["seconds"])
            if not seconds > 0:
                raise ValueError("a time is not positive")
            times.setdefault(row["problem"], {})[row["solver"]] = seconds
    if not times:
        raise ValueError("it has no rows")
    return times


def curve(times: Times, solver: str, colour: str) -> list[str]:
    """The staircase, with a dot at each step that names its problem when it is pointed at."""
    ratios = sorted(
        (seconds[solver] / min(seconds.values()), problem)
        for problem, seconds in times.items()
        if math.isfinite(seconds.get(solver, math.inf))
    )
    path, dots = f"M{plot.LEFT} {plot.BOTTOM}", []
    for solved, (ratio, problem) in enumerate(ratios, start=1):
        if ratio > X_AXIS.ticks[-1]:
            break
        x, y = X_AXIS.place(ratio), Y_AXIS.place(solved / len(times))
        path += f"H{x}V{y}"
        title = f"<title>{escape(printable(problem))}: {ratio:.2f}</title>"
        dots.append(f'<circle cx="{x}" cy="{y}" r="2" fill="{colour}">{title}</circle>')
    line = f'<path d="{path}H{plot.RIGHT}" fill="none" stroke="{colour}" stroke-width="2"/>'
    return [line, *dots]


def draw(times: Times) -> str:
    middle = (plot.LEFT + plot.RIGHT) / 2
    upright = ' transform="rotate(-90)"'
    parts = [
        *plot.canvas(plot.WIDTH, plot.HEIGHT),
        plot.text(
            middle, 18, f"Sparse least squares, {len(times)} problems", style=plot.TITLE_STYLE
        ),
        plot.text(middle, plot.BOTTOM + 32, "time ÷ that of the fastest solver"),
        plot.text(-(plot.TOP + plot.BOTTOM) / 2, 14, "share of problems solved", style=upright),
    ]
    for tick in X_AXIS.ticks:
        x = X_AXIS.place(tick)
        parts.append(f'<path d="M{x} {plot.TOP}V{plot.BOTTOM}" stroke="#ddd"/>')
        parts.append(plot.text(x, plot.BOTTOM + 16, f"{tick:g}"))
    for tick in Y_AXIS.ticks:
        y = Y_AXIS.place(tick)
        parts.append(f'<path d="M{plot.LEFT} {y}H{plot.RIGHT}" stroke="#ddd"/>')
        parts.append(plot.text(plot.LEFT - 5, y + 4, f"{tick:g}", "end"))
    solvers = dict.fromkeys(solver for seconds in times.values() for solver in seconds)
    for index, solver in enumerate(solvers):
        colour = plot.COLOURS[index % len(plot.COLOURS)]
        entered = sum(solver in seconds for seconds in times.values())
        label = solver if entered == len(times) else f"{solver}, which races on {entered}"
        x, y = plot.LEFT + 150 * (index % 2), plot.BOTTOM + 54 + 18 * (index // 2)
        parts += curve(times, solver, colour)
        parts.append(f'<path d="M{x} {y}h20" stroke="{colour}" stroke-width="2"/>')
        parts.append(plot.text(x + 25, y + 4, printable(label), "start"))
    return "\n".join([*parts, "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("times", type=Path, help="the CSV file that the race wrote")
    parser.add_argument("image", type=Path, help="the SVG file to write")
    arguments = parser.parse_args()
    try:
        arguments.image.write_text(draw(read_times(arguments.times)), encoding="utf-8")
    except (KeyError, ValueError, csv.Error) as error:
        sys.exit(f"{printable(str(arguments.times))} does not hold the times of a race: {error}")
    except OSError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
