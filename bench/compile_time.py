"""Times the compiler on a file that calls lstsq, against one that calls Eigen's solver."""

import os
import shlex
import subprocess
import time
from pathlib import Path

INCLUDE = Path(__file__).resolve().parent.parent / "include"
ROUNDS = 2
CALLS = {
    "Eigen/Dense": "A.completeOrthogonalDecomposition().solve(b)",
    "sketchls/sketchls.hpp": "sketchls::lstsq(A, b).x",
}


def seconds_to_compile(command: list[str], header: str) -> float:
    source = f"""#include <{header}>
    Eigen::VectorXd solve(const Eigen::MatrixXd& A, const Eigen::VectorXd& b) {{
      return {CALLS[header]};
    }}"""
    start = time.perf_counter()
    subprocess.run(command, input=source, text=True, check=True)
    return time.perf_counter() - start


def main() -> None:
    eigen = os.environ.get("EIGEN_INCLUDE", "/usr/include/eigen3")
    flags = ["-std=c++20", "-O2", "-fopenmp", f"-I{INCLUDE}", f"-I{eigen}"]
    compiler = shlex.split(os.environ.get("CXX", "c++"))
    command = [*compiler, *flags, "-xc++", "-c", "-", "-o", os.devnull]
    rounds = [[seconds_to_compile(command, header) for header in CALLS] for _ in range(ROUNDS)]
    best = [min(times) for times in zip(*rounds, strict=True)]
    for call, seconds in zip(CALLS.values(), best, strict=True):
        print(f"{call:48}{seconds:8.1f} s{seconds / best[0]:8.2f} times as long")


if __name__ == "__main__":
    main()
