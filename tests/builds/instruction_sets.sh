#!/usr/bin/env bash
# Usage: tests/builds/instruction_sets.sh SMOKE
# SMOKE is smoke.cpp, optimised for x86-64 with no -march. Runs it with each instruction set.
set -euo pipefail
smoke=$1

# expect BYTES COMMAND...: the command passes, with vectors of that width.
expect() {
  echo "${*:2}"
  "${@:2}" | tee /dev/stderr | grep "^$1-byte vectors: 0 failures" >/dev/null
}

expect 16 env SKETCHLS_INSTRUCTIONS=sse2 "$smoke"
expect 16 env SKETCHLS_INSTRUCTIONS=avx512 qemu-x86_64 -cpu Nehalem "$smoke"
if grep -qw avx2 /proc/cpuinfo; then
  expect 32 env SKETCHLS_INSTRUCTIONS=avx2 "$smoke"
else
  expect 32 qemu-x86_64 -cpu max "$smoke"
fi
if grep -qw avx512vl /proc/cpuinfo; then
  expect 64 env -u SKETCHLS_INSTRUCTIONS "$smoke"
else
  echo "This processor has no AVX-512, and QEMU cannot emulate it: compiled, but not run."
fi

# A run reaches only some of the code, so look at all of it. A function that uses a set must have
# that set in its name, and one that has it must not fall back on SSE arithmetic.
objdump --disassemble --no-show-raw-insn "$smoke" | awk '
  /^[0-9a-f]+ </ { name = $2; set = name ~ /6detail6avx512/ ? 64 : name ~ /6detail4avx2/ ? 32 : 16 }
  /%zmm/ { ++wide }
  (/%zmm/ && set < 64) || ($2 ~ /^v/ && set < 32) || ($2 ~ /^(add|mul)p[sd]$/ && set > 16) {
    if (!seen[name]++) print "wrong instruction set in " name
    failed = 1
  }
  END { exit failed || !wide }'
