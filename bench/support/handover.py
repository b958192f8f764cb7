"""Takes problems over from a C++ benchmark, and times peers. handover.hpp is the other end."""

import argparse
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

Answer = TypeVar("Answer")
TURNS = 3
LONG_SECONDS = 3  # a peer that takes longer gets one turn


@dataclass
class Race:
    """A group of the benchmark, with the time and the note of sketchls."""

    name: str
    path: Path
    seconds: float
    note: str
    table: str


def races(benchmark: str) -> Iterator[Race]:
    """Runs the benchmark with this script's arguments, and yields each group that it ran.

    With --program=PATH it runs that build of the benchmark, and builds none.
    """
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--program")
    own, flags = parser.parse_known_args()
    run = str(Path(__file__).parent.with_name("run"))
    command = [own.program] if own.program else [run, benchmark]
    with tempfile.TemporaryDirectory() as folder:
        program = subprocess.run(
            [*command, f"--write={folder}", *flags], stdout=subprocess.PIPE, text=True, check=False
        )
        if program.returncode != 0:
            sys.exit(f"the benchmark {benchmark} failed")
        for table in program.stdout.strip().split("\n\n"):
            name = re.match(r"(\S.*?) +ms ", table)
            ours = re.search(r"^  sketchls +([\d.]+) +\S+ *(.*)", table, re.MULTILINE)
            if name and ours:
                yield Race(name[1], Path(folder, name[1]), float(ours[1]) / 1000, ours[2], table)
            else:
                print(f"\n{table}")


def fastest(run: Callable[[], tuple[float, Answer]]) -> tuple[float, Answer]:
    """The best of a few turns. `run` returns its seconds and its answer."""
    results = [run()]
    if results[0][0] < LONG_SECONDS:
        results += [run() for _turn in range(TURNS - 1)]
    return min(results, key=lambda result: result[0])
