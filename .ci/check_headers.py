"""Checks the layers of the headers, that their text is portable, and that each compiles alone.

Usage: check_headers.py FOLDER JOBS FLAG...

Parsing the same headers again and again would take most of the time, so a few are precompiled in
FOLDER. A header is given only one that it includes anyway, so a missing include still fails.
"""

import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

INCLUDE = Path(__file__).resolve().parent.parent / "include"
# The suffix of a precompiled header, and the flags that make one.
COMPILERS = {"g++": (".gch",), "clang++": (".pch", "-fpch-instantiate-templates")}
# A header includes from its own layer and from earlier ones. All other folders share the last.
LAYERS = ("version", "core", "kernel", "linalg", "sketch", "operator", "factor", "solve")
# How a header starts if it only keeps an older name working.
FORWARDING = "// Forwards to "
# It must come first in a file. The tests compile it with its scalar types.
IMPLEMENTATION = "sketchls/implementation.hpp"
# Beyond this many, precompiling costs more than it saves.
PRELUDES = 6
# Eigen takes about as long to parse as this much of the library's own text.
EIGEN_BYTES = 300_000
# GCC, the slower to parse, has these precompiled too. Clang alone finds one of them missing.
SLOW_HEADERS = {"g++": ("atomic", "memory", "numbers", "numeric", "optional", "span", "thread")}
# Macros of <windows.h>, Qt, <complex.h>, <termios.h> and <sys/sysmacros.h>.
MACROS = re.compile(
    r"\b(far|near|small|hyper|pascal|interface|IN|OUT|ERROR|slots|signals|emit|foreach|forever|I|B0"
    r"|major|minor)\b"
)
# These hold options and results, which stay outside the inline namespace.
PLAIN_TYPES = re.compile(
    r"/(accuracy|options|random|solution|low_rank_result|key_estimate|model_options|groups"
    r"|linear_model|ridge_path|select_columns|nonlinear_options|nonlinear_solution"
    r"|glm_options|glm_model)\.hpp"
)


@cache
def text(header: str) -> str:
    path = INCLUDE / header
    return path.read_text(encoding="utf-8") if path.is_file() else ""


def includes(header: str) -> list[str]:
    return re.findall(r"^# *include <(.*?)>", text(header), re.MULTILINE)


@cache
def reached(header: str) -> frozenset[str]:
    """The header, and all that it includes, itself or through others."""
    return frozenset({header}).union(*map(reached, includes(header)))


def eigen_modules(header: str) -> list[str]:
    return sorted(name for name in reached(header) if name.startswith("Eigen/"))


@cache
def parsing_cost(header: str) -> int:
    own = sum(len(text(name)) for name in reached(header))
    return own + (EIGEN_BYTES if eigen_modules(header) else 0)


def best_prelude(header: str, preludes: list[str]) -> str:
    """The largest that the header includes, or "" if there is none."""
    return max(reached(header).intersection(preludes), key=parsing_cost, default="")


def choose_preludes(headers: list[str]) -> list[str]:
    """Greedily, by the parsing that each saves."""
    chosen: list[str] = []

    def saving(candidate: str) -> int:
        return sum(parsing_cost(best_prelude(name, [*chosen, candidate])) for name in headers)

    while len(chosen) < PRELUDES:
        chosen.append(max(["Eigen/Core", *headers], key=saving))
    return chosen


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


def unportable_lines(header: str) -> list[str]:
    problems = []
    for number, line in enumerate(text(header).splitlines(), 1):
        code = line.partition("//")[0]
        # In a code page of two-byte characters, the last byte of a sign can swallow the line's end.
        if not code.isascii() or not line[-1:].isascii():
            problems.append(f"{header}:{number}: MSVC may misread a sign that is not ASCII")
        if macro := MACROS.search(re.sub(r'".*?"', "", code)):
            problems.append(f"{header}:{number}: {macro[0]} is a macro in a common header")
        if re.match(r"namespace sketchls(?!::inline)", code) and not PLAIN_TYPES.search(header):
            problems.append(f"{header}:{number}: opens sketchls without ::inline SKETCHLS_ABI")
    return problems


def compile_errors(command: list[str], source: str = "") -> str:
    result = subprocess.run(command, input=source, capture_output=True, text=True, check=False)
    return f"{' '.join(command)}\n{source}{result.stderr}" if result.returncode else ""


def main() -> int:
    folder, jobs, flags = Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3:]
    folder.mkdir(parents=True, exist_ok=True)
    headers = sorted(path.relative_to(INCLUDE).as_posix() for path in INCLUDE.rglob("*.hpp"))
    preludes = choose_preludes(headers)

    precompiles, commands, sources = [], [], []
    for compiler, (suffix, *options) in COMPILERS.items():
        files = {}
        for number, prelude in enumerate(["", *preludes]):
            file = files[prelude] = folder / f"{compiler}-{number}.hpp"
            names = filter(None, (prelude, *SLOW_HEADERS.get(compiler, ())))
            file.write_text("".join(f"#include <{name}>\n" for name in names))
            precompiles.append([compiler, *flags, *options, str(file), "-o", f"{file}{suffix}"])
        for header in headers:
            own = ["-include", str(files[best_prelude(header, preludes)])]
            if header == IMPLEMENTATION:
                own = ["-DSKETCHLS_COMPILED_SCALARS=0"]
            commands.append([compiler, *flags, *own, "-fsyntax-only", "-xc++", "-"])
            sources.append(f"#include <{header}>\n" * 2)  # twice, to try the include guard

    problems = [problem for header in headers for problem in broken_rules(header)]
    for path in sorted(INCLUDE.rglob("*.*")):
        problems += unportable_lines(path.relative_to(INCLUDE).as_posix())
    with ThreadPoolExecutor(jobs) as pool:
        problems += filter(None, pool.map(compile_errors, precompiles))
        problems += filter(None, pool.map(compile_errors, commands, sources))
    print(*problems, f"{len(headers)} headers, {len(problems)} problems", sep="\n")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
