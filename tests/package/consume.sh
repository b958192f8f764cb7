#!/usr/bin/env bash
# Usage: consume.sh installed|subdirectory|fetched|copied|mpi|half_mpi
# Builds and runs a user's project in that way, outside the source tree. Run by ctest.
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset CXXFLAGS CMAKE_BUILD_TYPE

mkdir source
cp -R "$root"/{CMakeLists.txt,LICENSE,bench,cmake,examples,include,tests} source
cp -R "$root/tests/package/consumer" .

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# Installs with nothing but Eigen and no build, then moves the result and removes its source.
install_and_move() {
  cmake -S source -B source/build -DCMAKE_INSTALL_PREFIX="$work/first" \
    -DCMAKE_DISABLE_FIND_PACKAGE_{Catch2,CLI11,MPI,OpenMP,ZLIB,benchmark}=ON
  cmake --install source/build >/dev/null
  mv first "moved here"
  export CMAKE_PREFIX_PATH="$work/moved here"
  if grep -rF -e "$work" -e "$EIGEN_INCLUDE" "moved here"; then fail "an absolute path"; fi
}

configure() { cmake -S consumer -B build --no-warn-unused-cli "$@"; }

# refused MESSAGE CMAKE_ARGUMENT...
refused() {
  if configure "${@:2}" >log 2>&1; then fail "configured with ${*:2}"; fi
  grep -q "$1" log || fail "no \"$1\" in: $(cat log)"
}

build_and_run() {
  configure "$@"
  cmake --build build
  build/consumer || fail "the program gave a wrong answer"
}

uses_openmp() { grep -q openmp build/compile_commands.json; }

check_nothing_leaks() {
  [[ $(grep -c '"file"' build/compile_commands.json) == 1 ]] || fail "our programs are built"
  if grep -E '"command".* -(march|mtune|W|O|D|ffast)' build/compile_commands.json; then
    fail "a flag leaks"
  fi
  [[ $(ctest --test-dir build -N) == *"Total Tests: 0"* ]] || fail "our tests are registered"
  cmake --install build --prefix "$work/theirs"
  [[ ! -e theirs ]] || fail "our files are installed with the user's"
  if ((HAS_OPENMP)); then uses_openmp || fail "OpenMP is not used"; fi
  configure -DSKETCHLS_OPENMP=OFF
  if uses_openmp; then fail "SKETCHLS_OPENMP=OFF is ignored"; fi
}

case $1 in
  installed)
    install_and_move
    rm -r source
    version=$(sed -n -E 's/^#define SKETCHLS_VERSION_[A-Z]+ //p' \
      "$root/include/sketchls/version.hpp" | paste -sd. -)
    build_and_run -DVERSION="$version" -DCMAKE_DISABLE_FIND_PACKAGE_MPI=ON
    check_nothing_leaks
    refused 'component "mpi"' -DCOMPONENTS=mpi
    refused 'component "other"' -DCOMPONENTS=other
    refused "needs Eigen" -DCOMPONENTS= -DCMAKE_DISABLE_FIND_PACKAGE_Eigen3=ON
    refused "version: $version" -DVERSION=99 -DCMAKE_DISABLE_FIND_PACKAGE_Eigen3=OFF
    ;;
  subdirectory)
    build_and_run -DFOLDER="$work/source"
    check_nothing_leaks
    ;;
  fetched)
    export GIT_CONFIG_GLOBAL=/dev/null
    git -C source init --quiet --initial-branch=main
    git -C source add .
    git -C source -c user.name=test -c user.email=test@localhost commit --quiet -m Snapshot
    build_and_run -DURL="file://$work/source" -DSKETCHLS_MPI=OFF
    check_nothing_leaks
    ;;
  copied)
    mv source/include headers
    rm -r source
    "$CXX" -std=c++20 -Iheaders -I"$EIGEN_INCLUDE" consumer/main.cpp -o program
    ./program || fail "the program gave a wrong answer"
    ;;
  mpi)
    install_and_move
    build_and_run -DCOMPONENTS=mpi
    build_and_run -DFOLDER="$work/source"
    ;;
  half_mpi)
    # An mpicxx whose headers are not installed, as Debian's openmpi-bin has.
    mkdir -p half/bin
    printf '%s\n' '#!/bin/sh' "case \$1 in" \
      "  -showme:compile) echo -I$work/half/include ;;" \
      "  -showme:incdirs) echo $work/half/include ;;" \
      "  -showme:link) echo -L$work/half/lib -lm ;;" \
      '  *) exit 1 ;;' 'esac' >half/bin/mpicxx
    chmod +x half/bin/mpicxx
    half=-DMPI_CXX_COMPILER=$work/half/bin/mpicxx
    configure -DFOLDER="$work/source" "$half" >log
    grep -q "MPI is only partly installed" log || fail "the cause is not named in: $(cat log)"
    cmake -S source/cmake/probe -B probe -DWANTED=mpi "$half"
    [[ $(cat probe/missing) == mpi ]] || fail "the run scripts would not install MPI"
    install_and_move
    refused 'component "mpi"' -DFOLDER= -DCOMPONENTS=mpi
    ;;
  *) fail "unknown way: $1" ;;
esac
