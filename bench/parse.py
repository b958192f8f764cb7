"""Times the table reader of sketchls-fit against pandas.read_csv, and compares their peak memory.

Run it as `bench/run parse`. Each reader runs in a process of its own, on a file in the page cache,
and times itself. Ours uses every core (OMP_NUM_THREADS limits it) and ends with the design matrix;
pandas' default parser uses one and stops at a data frame.
"""

import argparse
import math
import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
COLUMNS = 20
TOWNS = ("Basel", "Bern", "Chur", "Lugano", "Sion")
# One block of random rows is written over and over. It is too long for a branch predictor to learn.
BLOCK_ROWS = 20_000
PANDAS = """
import sys, time, pandas
start = time.perf_counter()
frame = pandas.read_csv(sys.argv[1])
print(time.perf_counter() - start, len(frame), frame["c0"].sum())
"""


class Form(NamedTuple):
    cell: Callable[[random.Random, int], str]
    matrix_columns: int


class Result(NamedTuple):
    seconds: float
    rows: int
    response_sum: float
    peak_bytes: int


def mixed_cell(rng: random.Random, column: int) -> str:
    if column == 1:
        return rng.choice(TOWNS)
    return str(rng.randrange(1000)) if column % 2 else f"{rng.uniform(0, 100):.2f}"


FORMS = {
    "6-decimals": Form(lambda rng, _: f"{rng.gauss(0, 1):.6f}", COLUMNS),
    "17-digits": Form(lambda rng, _: repr(rng.gauss(0, 1)), COLUMNS),
    "mixed": Form(mixed_cell, COLUMNS - 1 + len(TOWNS) - 1),
}


def write_table(path: Path, form: Form, size: int) -> None:
    rng = random.Random(1)
    rows = (",".join(form.cell(rng, j) for j in range(COLUMNS)) for _ in range(BLOCK_ROWS))
    block = "".join(row + "\n" for row in rows)
    with path.open("w", encoding="ascii") as file:
        file.write(",".join(f"c{j}" for j in range(COLUMNS)) + "\n")
        file.writelines(block for _ in range(math.ceil(size / len(block))))


def build_reader(folder: Path) -> Path:
    configure = ["cmake", "-S", str(ROOT), "-B", str(folder), "-DSKETCHLS_BUILD_TESTS=OFF"]
    for command in (configure, ["cmake", "--build", str(folder), "--target", "sketchls_fit_read"]):
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return folder / "bin" / "sketchls_fit_read"


def measure(command: list[str]) -> Result:
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{command[0]} failed")
    seconds, rows, total = output.split()
    unit = 1 if sys.platform == "darwin" else 1024
    return Result(float(seconds), int(rows), float(total), usage.ru_maxrss * unit)


def compare(name: str, table: Path, reader: Path, repeats: int) -> None:
    commands = {
        "pandas": [sys.executable, "-c", PANDAS, str(table)],
        "sketchls": [str(reader), str(table), "c0"],
        "--stream": [str(reader), str(table), "c0", "--stream"],
    }
    # The readers take turns, so that a slow spell of the machine falls on all of them.
    rounds = [{who: measure(line) for who, line in commands.items()} for _ in range(repeats)]
    best = {who: min(results[who] for results in rounds) for who in commands}
    peer = best["pandas"]
    matrix_bytes = 8 * peer.rows * FORMS[name].matrix_columns
    for who, result in best.items():
        if result.rows != peer.rows or not math.isclose(result.response_sum, peer.response_sum):
            sys.exit(f"{who} and pandas disagree on {name}: {result}, {peer}")
        print(
            f"{name:11} {who:9} {result.seconds:6.2f} s"
            f" {table.stat().st_size / result.seconds / 1e6:5.0f} MB/s"
            f" {peer.seconds / result.seconds:5.2f}x pandas"
            f"   peak {result.peak_bytes / 1e6:5.0f} MB"
            f" = {result.peak_bytes / matrix_bytes:4.2f}x the matrix"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=500, help="size of each table")
    parser.add_argument("--repeats", type=int, default=3, help="runs, of which the fastest counts")
    parser.add_argument("--form", choices=FORMS, action="append", help="default: all")
    parser.add_argument("--reader", type=Path, help="a built sketchls_fit_read")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        reader = arguments.reader or build_reader(Path(scratch) / "build")
        table = Path(scratch) / "table.csv"
        for name in arguments.form or FORMS:
            write_table(table, FORMS[name], arguments.megabytes * 10**6)
            compare(name, table, reader, arguments.repeats)


if __name__ == "__main__":
    main()
