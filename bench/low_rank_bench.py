"""Times low_rank against scikit-learn's randomized_svd on Fashion-MNIST, at rank 50.

Run it as `bench/run low_rank`. The two take turns for several rounds, and each keeps its best time.
"""

import argparse
import gzip
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.extmath import randomized_svd
from threadpoolctl import threadpool_info

RANK = 50
LEAST_ERROR = 749.961776176  # from LAPACK's SVD
EPSILON = 0.01
RUNS = 5  # in a round, as many as low_rank_bench makes
FOLDER = Path("/usr/share/datasets/fashion-mnist")

# Seconds, and the error divided by the least.
Result = tuple[float, float]


def load_pixels() -> NDArray[np.float64]:
    folder = Path(os.environ.get("SKETCHLS_FASHION_MNIST", FOLDER))
    data = gzip.decompress((folder / "train-images-idx3-ubyte.gz").read_bytes())
    return np.frombuffer(data, np.uint8, offset=16).reshape(-1, 784) / 255


def time_peer(pixels: NDArray[np.float64], iterations: int) -> Result:
    start = time.perf_counter()
    left, values, right = randomized_svd(pixels, RANK, n_iter=iterations, random_state=0)
    seconds = time.perf_counter() - start
    return seconds, float(np.linalg.norm(pixels - (left * values) @ right)) / LEAST_ERROR


def time_ours(program: Path) -> Result:
    command = [str(program), f"--benchmark_filter=Fashion.*epsilon = {EPSILON}/"]
    table = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    row = re.search(r"epsilon = \S+\s+(\S+).*error / least ([\d.]+)", table)
    if row is None:
        sys.exit(f"{program} printed no result")
    return float(row[1]) / 1000, float(row[2])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    # bench/run keeps its Python environment beside its build folder.
    built = Path(sys.prefix).parent / "bench" / "bin" / "low_rank_bench"
    parser.add_argument("--program", type=Path, default=built, help="a built low_rank_bench")
    parser.add_argument("--rounds", type=int, default=2)
    arguments, _ = parser.parse_known_args()  # the others are for Google Benchmark
    pixels = load_pixels()
    runs: dict[str, list[Result]] = {}
    for _round in range(arguments.rounds):
        for iterations in (1, 2):
            results = runs.setdefault(f"randomized_svd, n_iter = {iterations}", [])
            results.extend(time_peer(pixels, iterations) for _run in range(RUNS))
        runs.setdefault(f"low_rank, epsilon = {EPSILON}", []).append(time_ours(arguments.program))
    best = {name: min(results) for name, results in runs.items()}
    peer = min(
        seconds
        for name, (seconds, error) in best.items()
        if name.startswith("randomized_svd") and error <= 1 + EPSILON
    )
    kernels = {pool["architecture"] for pool in threadpool_info() if "architecture" in pool}
    print(f"\nFashion-MNIST, rank {RANK}; the peer's BLAS kernel is {', '.join(kernels)}")
    print(f"{'':32}{'ms':>8}{'times faster':>15}{'error / least':>16}")
    for name, (seconds, error) in best.items():
        print(f"  {name:30}{1000 * seconds:8.0f}{peer / seconds:15.2f}{error:16.5f}")


if __name__ == "__main__":
    main()
