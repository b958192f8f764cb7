"""Checks that includes point one way, that kernels use no Eigen, and that headers compile alone.

Usage: check_headers.py FOLDER JOBS FLAG...

Parsing Eigen would take most of the time, so it is precompiled in FOLDER. A header is given just
the Eigen modules that it includes, itself or through others, so a missing include still fails.
"""

import re
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

INCLUDE = Path(__file__).resolve().parent.parent / "include"
COMPILERS = {"g++": ".gch", "clang++": ".pch"}
# A header includes from its own layer and from earlier ones. All other folders share the last.
LAYERS = ("version", "core", "kernel", "linalg", "sketch", "operator", "precondition", "solve")
# How a header starts if it only keeps an older name working.
FORWARDING = "// Forwards to "
# Precompiling costs about as much as parsing three times.
LEAST_USERS = 3
# GCC, the slower to parse, has these precompiled too. Clang alone finds one of them missing.
SLOW_HEADERS = {"g++": ("atomic", "memory", "numbers", "numeric", "optional", "span", "thread")}


@cache
def text(header: str) -> str:
    path = INCLUDE / header
    return path.read_text(encoding="utf-8") if path.is_file() else ""


def includes(header: str) -> list[str]:
    return re.findall(r"^# *include <(.*?)>", text(header), re.MULTILINE)


def eigen_modules(header: str) -> tuple[str, ...]:
    reached = [header]
    for name in reached:
        reached.extend(set(includes(name)) - set(reached))
    return tuple(sorted(name for name in reached if name.startswith("Eigen/")))


def layer(header: str) -> int:
    folder = Path(header).with_suffix("").parts[1]
    return LAYERS.index(folder) if folder in LAYERS else len(LAYERS)


def broken_rules(header: str) -> list[str]:
    if text(header).startswith(FORWARDING):
        return []
    problems = [
        f"{header}: includes {name}, which is in a higher layer"
        for name in includes(header)
        if name.startswith("sketchls/") and layer(name) > layer(header)
    ]
    if header.startswith("sketchls/kernel/") and eigen_modules(header):
        problems.append(f"{header}: a kernel reaches {', '.join(eigen_modules(header))}")
    if "Eigen::internal" in text(header):
        problems.append(f"{header}: uses Eigen::internal")
    return problems


def compile_errors(command: list[str], source: str = "") -> str:
    result = subprocess.run(command, input=source, capture_output=True, text=True, check=False)
    return f"{' '.join(command)}\n{source}{result.stderr}" if result.returncode else ""


def main() -> int:
    folder, jobs, flags = Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3:]
    folder.mkdir(parents=True, exist_ok=True)
    headers = sorted(path.relative_to(INCLUDE).as_posix() for path in INCLUDE.rglob("*.hpp"))
    modules = {header: eigen_modules(header) for header in headers}
    shared = [key for key, users in Counter(modules.values()).items() if users >= LEAST_USERS]

    precompiles, commands, sources = [], [], []
    for compiler, suffix in COMPILERS.items():
        preludes = {}
        for number, key in enumerate(filter(None, shared)):
            prelude = folder / f"{compiler}-{number}.hpp"
            names = key + SLOW_HEADERS.get(compiler, ())
            prelude.write_text("".join(f"#include <{name}>\n" for name in names))
            precompiles.append([compiler, *flags, str(prelude), "-o", f"{prelude}{suffix}"])
            preludes[key] = ["-include", str(prelude)]
        for header in headers:
            own = preludes.get(modules[header], [])
            commands.append([compiler, *flags, *own, "-fsyntax-only", "-xc++", "-"])
            sources.append(f"#include <{header}>\n" * 2)  # twice, to try the include guard

    problems = [problem for header in headers for problem in broken_rules(header)]
    with ThreadPoolExecutor(jobs) as pool:
        problems += filter(None, pool.map(compile_errors, precompiles))
        problems += filter(None, pool.map(compile_errors, commands, sources))
    print(*problems, f"{len(headers)} headers, {len(problems)} problems", sep="\n")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
