#!/usr/bin/env bash
# Usage: consume.sh WAY
# Uses the library in one of the ways listed below, outside the source tree. Run by ctest.
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset CXXFLAGS CMAKE_BUILD_TYPE
# The two slowest ways build the kernels of one instruction set only.
if [[ $1 == compiled || $1 == mpi ]]; then export CXXFLAGS=-DSKETCHLS_DISPATCH=0; fi

mkdir source
cp -R "$root"/{CMakeLists.txt,CMakePresets.json,LICENSE,bench,cmake,examples,include,tests} source
cp -R "$root/tests/package/consumer" .

read -r major minor patch < <(sed -n -E 's/^#define SKETCHLS_VERSION_[A-Z]+ //p' \
  source/include/sketchls/version.hpp | paste -sd' ' -)
version=$major.$minor.$patch

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

skip() {
  echo "skipped: $*"
  exit 77
}

skip_without() { command -v "$1" >/dev/null || skip "$1 is not installed"; }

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

# A release serves a request for any earlier one, unless the request says otherwise.
check_versions() {
  local wanted next=$major.$((minor + 1))
  for wanted in 0.1 "$major.$minor" "$version;EXACT" "0.1...$version" "0.1...<$next"; do
    configure -DVERSION="$wanted" >/dev/null || fail "a request for $wanted is refused"
  done
  for wanted in "$next" "$((major + 1)).0" "0.1;EXACT" "0.1...<$version" "$next...99"; do
    refused "version: $version" -DVERSION="$wanted"
  done
  configure -DVERSION= >/dev/null
  grep -qF "\"version\": \"$version\"" "$root/cmake/vcpkg/sketchls/vcpkg.json" ||
    fail "the vcpkg port is not of version $version"
}

# pack GENERATOR: packs the headers, as the preset does, into the folder `packages`.
pack() {
  cmake -S source -B packing --preset package
  cpack --config packing/CPackConfig.cmake -G "$1" -B "$work/packages"
}

commit_source() {
  export GIT_CONFIG_GLOBAL=/dev/null
  git -C source init --quiet --initial-branch=main
  git -C source add .
  git -C source -c user.name=test -c user.email=test@localhost commit --quiet -m Snapshot
}

case $1 in
  installed)
    install_and_move
    rm -r source
    build_and_run -DVERSION="$version" -DCMAKE_DISABLE_FIND_PACKAGE_MPI=ON
    check_nothing_leaks
    check_versions
    refused 'component "mpi"' -DCOMPONENTS=mpi
    refused 'component "other"' -DCOMPONENTS=other
    refused "needs Eigen" -DCOMPONENTS= -DCMAKE_DISABLE_FIND_PACKAGE_Eigen3=ON
    ;;
  subdirectory)
    build_and_run -DFOLDER="$work/source"
    check_nothing_leaks
    ;;
  fetched)
    commit_source
    build_and_run -DURL="file://$work/source" -DSKETCHLS_MPI=OFF
    check_nothing_leaks
    ;;
  copied)
    mv source/include headers
    rm -r source
    "$CXX" -std=c++20 -Iheaders -I"$EIGEN_INCLUDE" consumer/main.cpp -o program
    ./program || fail "the program gave a wrong answer"
    ;;
  compiled)
    install_and_move
    options=(-DCOMPONENTS=compiled -DSKETCHLS_COMPILED_TYPES=double -DSKETCHLS_OPENMP=OFF)
    build_and_run "${options[@]}"
    # By the macro, the user's file lacks the solver, and any file with its implementation has it.
    "$CXX" -std=c++20 -DSKETCHLS_COMPILED -Isource/include -I"$EIGEN_INCLUDE" -c \
      consumer/with_compiled.cpp
    if "$CXX" with_compiled.o -o program 2>/dev/null; then fail "the user's file has the solver"; fi
    "$CXX" with_compiled.o build/libsketchls_compiled.a -o program
    ./program || fail "the program gave a wrong answer"
    refused '"half", which is none of' -DSKETCHLS_COMPILED_TYPES=half
    # FetchContent makes the target by the same function, so its library need not be built again.
    rm -r build
    commit_source
    configure "${options[@]}" -DURL="file://$work/source" -DSKETCHLS_MPI=OFF \
      -DCMAKE_EXPORT_COMPILE_COMMANDS=ON
    grep -q -e -DSKETCHLS_COMPILED_SCALARS=2 build/compile_commands.json ||
      fail "the user's file does not get sketchls::compiled"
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
  parent)
    # A warning in a header must reach our own programs, and not the parent's.
    echo 'inline void planted() { int never_used; }' >>source/include/sketchls/version.hpp
    cp "$root/tests/package/parent/version.cpp" source/examples
    cmake -S source -B ours -DSKETCHLS_{BUILD_TESTS,MPI,OPENMP,NATIVE,SHARE_SOLVERS}=OFF
    cmake --build ours --target version >log 2>&1
    grep -q never_used log || fail "our own build hides the warning: $(cat log)"
    cmake -S "$root/tests/package/parent" -B build -DFOLDER="$work/source"
    cmake --build build || fail "the parent gets the warning"
    [[ $(build/version) == "$version" ]] || fail "the parent's program does not print $version"
    # A parent that asks for our install rules gets our version in them, and no CPack.
    cmake -B build -S "$root/tests/package/parent" -DSKETCHLS_INSTALL=ON
    [[ -z $(find build -name 'CPack*') ]] || fail "CPack is configured for the parent"
    cmake --install build --prefix "$work/theirs" >/dev/null
    grep -qF "\"$version\"" theirs/share/cmake/sketchls/sketchls-config-version.cmake ||
      fail "the parent installs another version than $version"
    ;;
  archive)
    skip_without pkg-config
    pack TGZ
    tar -xzf "packages/sketchls-$version.tar.gz"
    diff -r source/include "sketchls-$version/include"
    rm -r source packing
    export PKG_CONFIG_PATH=$work/sketchls-$version/share/pkgconfig:${PKG_CONFIG_PATH:-}
    pkg-config --exists eigen3 || skip "pkg-config does not know Eigen"
    [[ $(pkg-config --modversion sketchls) == "$version" ]] || fail "pkg-config has another version"
    read -ra flags <<<"$(pkg-config --cflags --libs sketchls)"
    "$CXX" -std=c++20 consumer/main.cpp "${flags[@]}" -MD -MF headers -o program
    grep -qF "sketchls-$version/" headers || fail "the headers came from another installation"
    ./program || fail "the program gave a wrong answer"
    ;;
  deb)
    skip_without dpkg-deb
    umask 077 # what is installed must be readable by everyone all the same
    pack DEB
    deb=packages/libsketchls-dev_${version}_all.deb
    [[ $(echo packages/*.deb) == "$deb" ]] || fail "the packages are $(echo packages/*.deb)"
    [[ $(dpkg-deb --field "$deb" Depends) == "libeigen3-dev (>= 3.4)" ]] || fail "wrong Depends"
    dpkg-deb --contents "$deb" >log
    if grep -vE '^(drwxr-xr-x|-rw-r--r--) root/root' log; then fail "a wrong mode or owner"; fi
    dpkg-deb --extract "$deb" system
    diff -r source/include system/usr/include
    configure -DCMAKE_PREFIX_PATH="$work/system/usr" -DVERSION="$version" -DSKETCHLS_OPENMP=OFF
    grep -q "^sketchls_DIR.*/system/usr/" build/CMakeCache.txt || fail "another copy was found"
    ;;
  native_package)
    with_fit() { cmake -S source -B packing --preset package-fit -DSKETCHLS_OPENMP=OFF "$@"; }
    if with_fit -DCMAKE_DISABLE_FIND_PACKAGE_CLI11=ON >log 2>&1; then fail "CLI11 is not missed"; fi
    grep -q "SKETCHLS_INSTALL_FIT needs" log || fail "the cause is not named in: $(cat log)"
    ((HAS_FIT)) || skip "the libraries of sketchls-fit are not installed"
    with_fit -DCMAKE_DISABLE_FIND_PACKAGE_CLI11=OFF -DSKETCHLS_NATIVE=ON
    grep -q sketchls-fit packing/compile_commands.json || fail "sketchls-fit is not compiled"
    if grep -e -march packing/compile_commands.json; then fail "it is built for this processor"; fi
    for name in Eigen CLI11 fmt fast_float; do
      [[ ! -f /usr/share/doc/libeigen3-dev/copyright ]] ||
        grep -q "NOTICE.$name" packing/cmake_install.cmake || fail "the notice of $name is missing"
    done
    with_fit -DCMAKE_CXX_FLAGS_RELEASE=-march=native
    if cpack --config packing/CPackConfig.cmake -G TGZ >log 2>&1; then fail "it was packed"; fi
    grep -q -e -march=native log || fail "the flag is not named in: $(cat log)"
    ;;
  *) fail "unknown way: $1" ;;
esac
