# shellcheck shell=bash
# Finds, installs and builds for tests/run, examples/run, bench/run and .ci/run, which source it.
# The variables that it reads are listed in docs/contributing.md. Each choice of CXX, SKETCHLS_FLAGS
# and SKETCHLS_OPENMP gets its own build folder. It runs on bash 3.2, as macOS has.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build_root=${SKETCHLS_BUILD_DIR:-$root/build}
[[ $build_root == /* ]] || build_root=$PWD/$build_root
cores=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)}

# Each dependency, with its packages. A comma joins two packages; "-" means that there is none.
# The `kind` says how to look for it: a `library` by cmake/probe, a `tool` by have_tool.
dependencies='
name            kind    apt                      dnf                     Homebrew         vcpkg
compiler        tool    g++                      gcc-c++                 llvm             -
cmake           tool    cmake                    cmake                   cmake            -
ninja           tool    ninja-build              ninja-build             ninja            -
git             tool    git                      git                     git              -
pkg-config      tool    pkg-config               pkgconf-pkg-config      pkgconf          pkgconf
mpirun          tool    openmpi-bin              openmpi                 open-mpi         openmpi
python          tool    python3,python3-venv     python3                 python           -
python-dev      tool    python3-dev              python3-devel           python           -
fashion-mnist   tool    dataset-fashion-mnist    -                       -                -
g++             tool    g++                      gcc-c++                 gcc              -
clang           tool    clang,libomp-dev,libclang-rt-dev clang,libomp-devel,compiler-rt llvm             -
clang-format-19 tool    clang-format-19          -                       -                -
shellcheck      tool    shellcheck               ShellCheck              shellcheck       -
debootstrap     tool    debootstrap              debootstrap             -                -
qemu-aarch64    tool    qemu-user                qemu-user               -                -
qemu-x86_64     tool    qemu-user                qemu-user               -                -
aarch64-linux-gnu-g++ tool    g++-aarch64-linux-gnu    gcc-c++-aarch64-linux-gnu -                -
qemu-i386       tool    qemu-user                qemu-user               -                -
i686-linux-gnu-g++ tool g++-i686-linux-gnu       -                       -                -
x86_64-w64-mingw32-g++-posix tool g++-mingw-w64-x86-64-posix -           -                -
wine            tool    wine,wine64              wine                    -                -
libc++          tool    clang-19,libc++-19-dev,libc++abi-19-dev -        -                -
eigen           library libeigen3-dev            eigen3-devel            eigen            eigen3
openmp          library libomp-dev               libomp-devel            libomp           -
mpi             library libopenmpi-dev           openmpi-devel           open-mpi         openmpi
catch2          library catch2                   catch-devel             catch2           catch2
cli11           library libcli11-dev             cli11-devel             cli11            cli11
zlib            library zlib1g-dev               zlib-devel              zlib             zlib
fast_float      library libfast-float-dev        fast_float-devel        fast_float       fast_float
fmt             library libfmt-dev               fmt-devel               fmt              fmt
benchmark       library libbenchmark-dev         google-benchmark-devel  google-benchmark benchmark
openblas        library libopenblas-openmp-dev   openblas-devel          openblas         openblas
lapacke         library liblapacke-dev           lapack-devel            openblas         lapack
suitesparse     library libsuitesparse-dev       suitesparse-devel       suite-sparse     suitesparse
ceres           library libceres-dev             ceres-solver-devel      ceres-solver     ceres
scalapack       library libscalapack-openmpi-dev scalapack-openmpi-devel scalapack        -
'

say() { printf 'sketchls: %s\n' "$*" >&2; }
die() {
  say "$@"
  exit 1
}
have() { command -v "$1" >/dev/null; }

# lookup COLUMN NAME...: the entries of that column for those dependencies, on one line.
lookup() {
  local column=$1 name kind apt dnf Homebrew vcpkg found=""
  shift
  # shellcheck disable=SC2034 # the columns are read through ${!column}
  while read -r name kind apt dnf Homebrew vcpkg; do
    if [[ -n $name && " $* " == *" $name "* && ${!column} != - ]]; then
      found+=" ${!column//,/ }"
    fi
  done <<<"$dependencies"
  echo "${found# }"
}

have_tool() {
  local compiler=${CXX:-c++}
  case $1 in
    compiler) have "$compiler" || have "${compiler%% *}" ;; # CMake allows CXX="ccache g++"
    ninja) have ninja || have make ;;
    python) have python3 && python3 -c 'import ensurepip, venv' 2>/dev/null ;;
    python-dev) [[ -f $(python3 -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h ]] ;;
    debootstrap) PATH=$PATH:/usr/sbin have debootstrap ;;
    fashion-mnist) [[ -d /usr/share/datasets/fashion-mnist ]] ;;
    libc++) clang++-19 -stdlib=libc++ -include span -xc++ -o /dev/null - <<<'int main() {}' 2>/dev/null ;;
    clang) echo '#include <omp.h>
      int main() { return omp_in_parallel(); }' |
      clang++ -xc++ -fopenmp -fsanitize=address,undefined -o /dev/null - 2>/dev/null ;;
    *) have "$1" ;;
  esac
}

missing_tools() {
  local name
  for name; do have_tool "$name" || echo "$name"; done
}

missing_libraries() {
  local probe log cause IFS=';'
  probe=$(build_folder probe)
  if ! log=$(run_cmake -S "$root/cmake/probe" -B "$probe" "-DWANTED=$*" 2>&1); then
    rm -rf "$probe"
    case $log in
      *"or higher is required"*) cause="CMake 3.22 or later is needed" ;;
      *CMakeTestCXXCompiler* | *CMakeDetermineCXXCompiler* | *"No CMAKE_CXX_COMPILER"*)
        cause="the C++ compiler, ${CXX:-c++}, does not work"
        ;;
      *) cause="the search for ${*} failed" ;;
    esac
    die "${cause//;/, }. CMake said:"$'\n'"$log"
  fi
  cat "$probe/missing"
  # CMake remembers some failed searches.
  if [[ -s $probe/missing ]]; then rm -rf "$probe"; fi
}

# Says how to install the dependencies by hand, and exits.
give_up() {
  local manager packages
  say "please install what is missing, then run this again. The packages are:"
  for manager in apt dnf Homebrew vcpkg; do
    packages=$(lookup "$manager" "$@")
    printf '  %-9s %s\n' "$manager:" "${packages:-(none)}" >&2
  done
  if [[ " $* " == *" openmp "* ]]; then say "or set SKETCHLS_OPENMP=OFF to use one thread"; fi
  exit 1
}

apt_is_updated=""
install_with_apt() {
  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=300) packages
  have apt-get || return 1
  if [[ $(id -u) != 0 ]]; then
    have sudo || return 1
    apt=(sudo "${apt[@]}")
  fi
  read -ra packages <<<"$(lookup apt "$@")"
  say "installing ${packages[*]}"
  # One dead source fails the update, though the others may well hold the packages.
  if [[ -z $apt_is_updated ]]; then
    "${apt[@]}" update || say "apt-get update failed; trying the package lists as they are"
    apt_is_updated=yes
  fi
  "${apt[@]}" install -y --no-install-recommends "${packages[@]}"
}

# provide FINDER NAME...: installs those of the names that the function FINDER prints.
provide() {
  local finder=$1 found missing
  shift
  found=$("$finder" "$@") || exit
  [[ -n $found ]] || return 0
  read -ra missing <<<"${found//$'\n'/ }"
  say "missing: ${missing[*]}"
  install_with_apt "${missing[@]}" || give_up "${missing[@]}"
  found=$("$finder" "${missing[@]}") || exit
  [[ -z $found ]] || die "installed, but still not found: ${found//$'\n'/ }"
}

# require NAME...: makes sure of the named dependencies and of those that every build has. The
# other tools come after the libraries, because mpirun's package alone would be half of an MPI.
require() {
  local name tools=() libraries=(eigen)
  [[ ${SKETCHLS_OPENMP:-ON} == OFF ]] || libraries+=(openmp)
  for name; do
    case $(lookup kind "$name") in
      tool) tools+=("$name") ;;
      library) libraries+=("$name") ;;
      *) die "unknown dependency: $name" ;;
    esac
  done
  provide missing_tools compiler cmake ninja
  provide missing_libraries "${libraries[@]}"
  if ((${#tools[@]} > 0)); then provide missing_tools "${tools[@]}"; fi
} >&2 </dev/null

# build_folder JOB: the folder for that job. Each choice of compiler, flags and OpenMP has its own.
build_folder() {
  local choice="${CXX:-}|${SKETCHLS_FLAGS:-}|${SKETCHLS_OPENMP:-}" sum
  if [[ $choice == "||" ]]; then
    echo "$build_root/$1"
  else
    sum=$(cksum <<<"$choice")
    echo "$build_root/$1-${sum%% *}"
  fi
}

# The generator is given as a default, which a folder that is already configured ignores.
run_cmake() {
  local generator="Unix Makefiles"
  if have ninja; then generator=Ninja; fi
  CMAKE_GENERATOR=${CMAKE_GENERATOR:-$generator} cmake --no-warn-unused-cli "$@"
}

# configure FOLDER [CMAKE_ARGUMENT...]: a Release build of nothing but what the arguments turn on.
configure() {
  local folder=$1 log
  shift
  if [[ -n ${SKETCHLS_FLAGS:-} ]]; then
    set -- "$@" "-DCMAKE_CXX_FLAGS_RELEASE=$SKETCHLS_FLAGS" -DSKETCHLS_NATIVE=OFF
  fi
  log=$(run_cmake -S "$root" -B "$folder" -DCMAKE_BUILD_TYPE=Release -DSKETCHLS_BUILD_TESTS=OFF \
    -DSKETCHLS_BUILD_EXAMPLES=OFF "-DSKETCHLS_OPENMP=${SKETCHLS_OPENMP:-ON}" "$@" 2>&1) ||
    die "CMake failed:"$'\n'"$log"
} </dev/null

# build FOLDER TARGET...
build() {
  local folder=$1
  shift
  say "building $* in $folder"
  cmake --build "$folder" --parallel "$cores" --target "$@"
} >&2 </dev/null

# exclusively COMMAND...: runs it while no other script does, as the two ends of a pipe would.
exclusively() {
  mkdir -p "$build_root" || die "cannot write to $build_root; SKETCHLS_BUILD_DIR moves it"
  (
    if have flock; then flock 9; fi
    "$@" 9>&-
  ) 9>"$build_root/lock"
}

# python_environment FOLDER REQUIREMENTS: a virtual environment that holds those packages.
python_environment() {
  if ! cmp -s "$2" "$1/requirements.txt"; then
    say "installing the Python packages of $2 in $1"
    python3 -m venv --clear "$1"
    "$1/bin/python" -m pip install --quiet --disable-pip-version-check -r "$2"
    cp "$2" "$1/requirements.txt"
  fi
} >&2 </dev/null
