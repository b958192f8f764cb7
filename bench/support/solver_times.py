"""Gets the times of lstsq from the solver benchmark, for the benchmarks in Python."""

import os
import re
import subprocess
import sys
from pathlib import Path


def time_lstsq(arguments: list[str], flags: str | None = None) -> dict[str, float]:
    """Seconds for each column-major problem that the arguments select, built with those flags."""
    command = [str(Path(__file__).parent.with_name("run")), "solvers", "--only-lstsq", *arguments]
    environment = os.environ if flags is None else {**os.environ, "SKETCHLS_FLAGS": flags}
    table = subprocess.check_output(command, text=True, env=environment)
    rows = re.findall(r"^(\S.*?) +ms +turns\n +lstsq +([\d.]+)", table, re.MULTILINE)
    if not rows:
        sys.exit("the solver benchmark printed no result")
    return {name: float(milliseconds) / 1000 for name, milliseconds in rows}
