"""Times the compiler on a file that calls lstsq, against files that call Eigen's solvers."""

import os
import shlex
import subprocess
import time
from pathlib import Path

INCLUDE = Path(__file__).resolve().parent.parent / "include"
ROUNDS = 2
# Each is a header, a call and further flags.
FILES: list[tuple[str, str, list[str]]] = [
    ("Eigen/Dense", "A.householderQr().solve(b)", []),
    ("Eigen/Dense", "A.completeOrthogonalDecomposition().solve(b)", []),
    ("sketchls/lstsq.hpp", "sketchls::lstsq(A, b).x", ["-DSKETCHLS_COMPILED"]),
    ("sketchls/lstsq.hpp", "sketchls::lstsq(A, b).x", []),
    ("sketchls/lstsq.hpp", "sketchls::lstsq(A, b).x", ["-DSKETCHLS_DISPATCH=0"]),
    ("sketchls/sketchls.hpp", "sketchls::lstsq(A, b).x", []),
]


def seconds_to_compile(command: list[str], header: str, call: str, flags: list[str]) -> float:
    source = f"""#include <{header}>
    Eigen::VectorXd solve(const Eigen::MatrixXd& A, const Eigen::VectorXd& b) {{
      return {call};
    }}"""
    start = time.perf_counter()
    subprocess.run(command + flags, input=source, text=True, check=True)
    return time.perf_counter() - start


def main() -> None:
    eigen = os.environ.get("EIGEN_INCLUDE", "/usr/include/eigen3")
    flags = ["-std=c++20", "-O2", "-fopenmp", f"-I{INCLUDE}", f"-I{eigen}"]
    compiler = shlex.split(os.environ.get("CXX", "c++"))
    command = [*compiler, *flags, "-xc++", "-c", "-", "-o", os.devnull]
    rounds = [[seconds_to_compile(command, *file) for file in FILES] for _ in range(ROUNDS)]
    best = [min(times) for times in zip(*rounds, strict=True)]
    for (header, call, extra), seconds in zip(FILES, best, strict=True):
        name = " ".join([f"<{header}>", call, *extra])
        print(f"{name:68}{seconds:8.1f} s{seconds / best[0]:8.2f} times as long")


if __name__ == "__main__":
    main()
