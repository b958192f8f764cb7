"""A second implementation of docs/stored-format.md, in unbounded integers.

It prints the known answers that the tests pin, and checks the files in stored/ against its own.
"""

import math
import struct
import zlib
from pathlib import Path

WORD = 2**64
PRIME = 2**61 - 1
STEP = 0x9E3779B97F4A7C15
SEED = 42
UPDATES = [(0, 3), (1, -2), (1024, 7), (WORD - 1, -1000), (0x0123456789ABCDEF, 5000), (1, 1)]


def mix(z: int) -> int:
    z %= WORD
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % WORD
    z = (z ^ z >> 27) * 0x94D049BB133111EB % WORD
    return z ^ z >> 31


def word(state: int, index: int) -> int:
    return mix(state + STEP * index)


def key_hash(stream: int, part: int, row: int, key: int) -> int:
    state = word(word(word(word(SEED, 1), stream), part), row)
    y, x = divmod(key, 2**32)
    terms = [1, x, y, x * x - y * y, x * y, x**3 - 3 * x * y * y, 3 * x * x * y - y**3]
    return sum((word(state, i) >> 3) * term for i, term in enumerate(terms)) % PRIME


def string_key(text: bytes) -> int:
    key = mix(WORD - 1 - len(text))
    for start in range(0, len(text), 8):
        key = mix(key ^ int.from_bytes(text[start : start + 8], "little"))
    return key


def grid(stream: int, part: int, rows: int, width: int, with_bits: bool) -> list[bytes]:
    totals = [0] * (rows * width)
    bits = [0] * (rows * width * 64)
    for key, delta in UPDATES:
        for row in range(rows):
            value = key_hash(stream, part, row, key)
            bucket = row * width + value * width // 2**61
            change = -delta if value % 2 else delta
            totals[bucket] += change
            for bit in range(64):
                bits[bucket * 64 + bit] += change * (key >> bit & 1)
    arrays = [totals, bits] if with_bits else [totals]
    return [struct.pack(f"<{len(array)}q", *array) for array in arrays]


def framed(kind: int, scalar: int, fields: bytes, arrays: list[bytes], version: int = 1) -> bytes:
    header = b"\x89SKLS\x1a\r\n" + struct.pack("<4H", version, kind, scalar, len(fields) // 8)
    data, checksum = b"", 0
    for section in [header + fields, *arrays]:
        checksum = zlib.crc32(section, checksum)
        data += section + struct.pack("<I", checksum)
    return data


def stored(kind: int, epsilon: float, delta: float, shapes: list[tuple[int, int]]) -> bytes:
    sizes = [size for shape in shapes for size in shape]
    arrays = []
    for part, (rows, width) in enumerate(shapes):
        arrays += grid(5 + kind, part, rows, width, kind == 3 and part == 0)
    return framed(kind, 1, struct.pack(f"<ddQ{len(sizes)}Q", epsilon, delta, SEED, *sizes), arrays)


def stored_factor() -> bytes:
    """R = [2 1; 0 4] and QᴴB = (4, 8) for five rows, with a residual of 3 and a ridge of 4."""
    fields = struct.pack("<3Q3d3Q", 2, 1, 5, 0, 4, 2**-20, SEED, 0, 0)
    return framed(4, 3, fields, [struct.pack("<5d", 2, 1, 4, 4, 8), struct.pack("<d", 3)])


def stored_heavy_row() -> bytes:
    """The same R and QᴴB with no ridge, and a row of weight 2⁴⁰ that says x₀ = 3."""
    fields = struct.pack("<3Q3d5Q", 2, 1, 6, 0, 0, 0, SEED, 0, 0, 1, 1)
    arrays = [[2, 1, 4, 4, 8], [3], [2**40, 0, 3 * 2**40]]
    return framed(4, 3, fields, [struct.pack(f"<{len(a)}d", *a) for a in arrays], version=2)


def hadamard_sign(seed: int, row: int, column: int) -> int:
    state = word(word(seed, 1), 4)
    signs, samples = word(state, 0), word(state, 1)
    high, low = divmod(row, 2**31)
    for turn in (0, 2, 4):
        high = (high + word(samples, 6 * low + turn)) % 2**31
        low = (low + word(samples, 6 * high + turn + 1)) % 2**31
    flips = ((high << 31 | low) & column).bit_count() + (word(signs, column // 64) >> column % 64)
    return -1 if flips % 2 else 1


def stored_row_sketch() -> bytes:
    """Entry (i, j) of [A b] is i·(j + 2) mod 7 − 3. With 16 rows in the sketch, nothing rounds."""
    runs = [(SEED, 70), (7, 2), (SEED, 3)]
    seeds = [seed for seed, count in runs for _ in range(count)]
    sums = [0.0] * (16 * 3)
    for i, seed in enumerate(seeds):
        for row in range(16):
            sign = hadamard_sign(seed, row, 2**61 + seeds[:i].count(seed))
            for j in range(3):
                sums[16 * j + row] += sign * (i * (j + 2) % 7 - 3) / 4
    fields = struct.pack("<3Q3d3Q", 2, 1, len(seeds), 0.5, 0, 0, SEED, 16, len(runs))
    words = [number for run in runs for number in run]
    return framed(4, 3, fields, [struct.pack("<48d", *sums), struct.pack("<6Q", *words)])


def row_chance(rows: int, delta: float) -> float:
    low, high = 0.0, 0.5
    for _ in range(60):
        p = (low + high) / 2
        majorities = range(rows // 2 + 1, rows + 1)
        tail = sum(math.comb(rows, k) * p**k * (1 - p) ** (rows - k) for k in majorities)
        low, high = (p, high) if tail <= delta else (low, p)
    return low


def median_shape(tolerance: float, delta: float) -> tuple[int, int]:
    rows = 1
    while (rows + 2) / row_chance(rows + 2, delta) <= 0.92 * rows / row_chance(rows, delta):
        rows += 2
    return rows, math.ceil(1 / (tolerance * row_chance(rows, delta)))


def stored_files() -> dict[str, bytes]:
    weighing = median_shape(2 * (0.8 / 7.2) ** 2, 0.64 * 0.2 / 4)
    return {
        "norm.v1": stored(1, 0.5, 0.01, [median_shape(0.75**2 / 2, 0.01)]),
        "frequency.v1": stored(2, 0.5, 0.01, [median_shape(0.25, 0.01)]),
        "heavy_hitters.v1": stored(3, 0.8, 0.2, [(2, 19), weighing]),
        "least_squares_exact.v1": stored_factor(),
        "least_squares_sketch.v1": stored_row_sketch(),
        "least_squares_heavy.v2": stored_heavy_row(),
    }


def main() -> None:
    for key, _ in UPDATES[:5]:
        print(f"hash of {key:#x}: {key_hash(6, 0, 0, key):#x}")
    for text in ["", "a", "a\0", "12345678", "Call me Ishmael.", "naïve café"]:
        print(f"key of {text!r}: {string_key(text.encode()):#x}")
    for name, data in stored_files().items():
        if (Path(__file__).parent / "stored" / f"{name}.sketch").read_bytes() != data:
            raise SystemExit(f"the stored {name} file differs")


if __name__ == "__main__":
    main()
