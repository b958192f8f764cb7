"""The speed of lstsq built with -O2 and no -march, as a share of its speed in the native build.

The arguments are those of `bench/run solvers`. The two builds take turns.
"""

import sys

from support.solver_times import time_lstsq

NATIVE, PORTABLE = "", "-O2 -DNDEBUG"
ROUNDS = 2
TARGET = 0.85


def main() -> None:
    runs: dict[str, list[dict[str, float]]] = {NATIVE: [], PORTABLE: []}
    for _ in range(ROUNDS):
        for flags, times in runs.items():
            times.append(time_lstsq(sys.argv[1:], flags))
    print(f"{'':32}{'native, ms':>12}{'-O2, ms':>12}{'share':>8}{'target':>8}")
    for name in runs[NATIVE][0]:
        native, portable = (min(run[name] for run in times) for times in runs.values())
        share = native / portable
        row = f"{name:32}{1000 * native:12.1f}{1000 * portable:12.1f}{share:8.2f}{TARGET:8.2f}"
        print(row + ("  missed" if share < TARGET else ""))


if __name__ == "__main__":
    main()
