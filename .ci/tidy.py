"""Runs clang-tidy on the given files, or on all the C++ of the project.

Usage: tidy.py FOLDER JOBS [FILE...], where FOLDER is a CMake build with every part turned on.
It runs the clang-tidy of its own Python environment.

clang-tidy spends nearly all its time in the Eigen templates that a file instantiates, so the
project is checked as a few large translation units that share them.
"""

import json
import re
import shlex
import subprocess
import sys
import sysconfig
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# A source goes in the first unit whose pattern matches its path. Slow units come first.
UNITS = {
    "programs": r"(examples|examples/fit|bench)/[^/]*$|tests/(builds|package)/",
    "fit": r"(examples|tests)/fit/",
    "python": r"examples/python/",
    "bindings": r"examples/python/.*\.hpp",
    "sketches": r"tests/(core|kernel|linalg|sketch|approx)/",
    "solvers": r"",
}
CLANG_TIDY = Path(sys.executable).with_name("clang-tidy")
# A file that asks Catch2 to define itself must come first in its unit.
CATCH_MAIN = re.compile(r"^#define CATCH_CONFIG_(MAIN|RUNNER)", re.MULTILINE)


def project_flags(folder: Path) -> list[str]:
    """Every include folder that any file is built with, and one value of every macro."""
    flags = {word: word for word in (f"-I{ROOT / 'tests'}", f"-I{ROOT / 'examples'}")}
    for entry in json.loads((folder / "compile_commands.json").read_text()):
        for word in shlex.split(entry["command"].replace(" -isystem ", " -isystem")):
            if word.startswith(("-I", "-isystem", "-D", "-std=")):
                flags[word.partition("=")[0]] = word
    for headers in (
        sysconfig.get_path("include"),
        f"{sysconfig.get_path('purelib')}/nanobind/include",
    ):
        flags[headers] = f"-isystem{headers}"
    # PyPI's clang-tidy comes without omp.h.
    builtin = subprocess.check_output(["clang++", "-print-file-name=include"], text=True).strip()
    # libstdc++ 12's stable_sort calls a function that it has itself deprecated.
    warnings = ["-Wall", "-Wextra", "-Wshadow", "-Wno-deprecated-declarations"]
    return [*flags.values(), "-fopenmp", f"-idirafter{builtin}", "-UNDEBUG", *warnings]


def all_sources() -> list[Path]:
    folders = ("tests", "examples", "bench")
    return sorted(path for folder in folders for path in (ROOT / folder).rglob("*.cpp"))


def program_in_namespace(source: Path, number: int) -> str:
    """Keeps its main() apart from the others. Its headers are read first, outside the namespace."""
    lines = []
    for name in re.findall(r"^#include (<.*?>|\".*?\")", source.read_text("utf-8"), re.MULTILINE):
        beside = source.parent / name[1:-1]
        header = f'"{beside}"' if beside.is_file() else name
        lines.append(f"#if __has_include({header})\n#include {header}  // NOLINT\n#endif\n")
    return f"""{"".join(lines)}namespace program_{number} {{
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wreturn-type"
#include "{source}"
#pragma clang diagnostic pop
}}
"""


def write_units(folder: Path) -> list[Path]:
    texts: dict[str, str] = defaultdict(str)
    for number, source in enumerate(all_sources()):
        path = source.relative_to(ROOT).as_posix()
        if path == "tests/support/main.cpp":
            continue
        unit = next(name for name, pattern in UNITS.items() if re.match(pattern, path))
        if unit == "programs":
            texts[unit] += program_in_namespace(source, number)
        elif CATCH_MAIN.search(source.read_text("utf-8")):
            texts[unit] = f'#include "{source}"\n{texts[unit]}'
        else:
            texts[unit] += f'#include "{source}"\n'
    # A header of the library is checked even if no test includes it. This one must come first in a
    # file, and has no code of its own.
    headers = set(ROOT.glob("include/**/*.hpp")) - {ROOT / "include/sketchls/implementation.hpp"}
    texts["solvers"] += "".join(f'#include "{path}"\n' for path in sorted(headers))
    # Apart from module.cpp, which would instantiate the whole library for every scalar type.
    texts["bindings"] = f'#include "{ROOT}/examples/python/bindings/scalar_type.hpp"\n'
    units = {folder / f"tidy_{name}.cpp": texts[name] for name in UNITS if name in texts}
    for target, content in units.items():
        target.write_text(content)
    return list(units)


def main() -> int:
    folder, jobs = Path(sys.argv[1]), int(sys.argv[2])
    flags = project_flags(folder)
    sources = [Path(name).resolve() for name in sys.argv[3:]] or write_units(folder)

    def is_clean(source: Path) -> bool:
        command = [str(CLANG_TIDY), "--quiet", f"--config-file={ROOT / '.clang-tidy'}", str(source)]
        result = subprocess.run([*command, "--", *flags], capture_output=True, check=False)
        if result.returncode:
            sys.stdout.buffer.write(result.stdout + result.stderr)
        return result.returncode == 0

    with ThreadPoolExecutor(jobs) as pool:
        clean = list(pool.map(is_clean, sources))
    print(f"{sum(clean)} of {len(clean)} translation units are clean")
    return 0 if all(clean) else 1


if __name__ == "__main__":
    sys.exit(main())
