"""Times the compiler on a file that calls lstsq, against files that call Eigen's solvers."""

import os
import shlex
import subprocess
import time
from pathlib import Path

INCLUDE = Path(__file__).resolve().parent.parent / "include"
ROUNDS = 2
CALLS = {
    "A.householderQr().solve(b)": "Eigen/Dense",
    "A.completeOrthogonalDecomposition().solve(b)": "Eigen/Dense",
    "sketchls::lstsq(A, b).x": "sketchls/sketchls.hpp",
}


def seconds_to_compile(command: list[str], call: str) -> float:
    source = f"""#include <{CALLS[call]}>
    Eigen::VectorXd solve(const Eigen::MatrixXd& A, const Eigen::VectorXd& b) {{
      return {call};
    }}"""
    start = time.perf_counter()
    subprocess.run(command, input=source, text=True, check=True)
    return time.perf_counter() - start


def main() -> None:
    eigen = os.environ.get("EIGEN_INCLUDE", "/usr/include/eigen3")
    flags = ["-std=c++20", "-O2", "-fopenmp", f"-I{INCLUDE}", f"-I{eigen}"]
    compiler = shlex.split(os.environ.get("CXX", "c++"))
    command = [*compiler, *flags, "-xc++", "-c", "-", "-o", os.devnull]
    rounds = [[seconds_to_compile(command, call) for call in CALLS] for _ in range(ROUNDS)]
    best = [min(times) for times in zip(*rounds, strict=True)]
    for call, seconds in zip(CALLS, best, strict=True):
        print(f"{call:48}{seconds:8.1f} s{seconds / best[0]:8.2f} times as long")


if __name__ == "__main__":
    main()
