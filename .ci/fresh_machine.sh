#!/usr/bin/env bash
# Usage: fresh_machine.sh FOLDER PROJECT
# Makes a minimal Debian in FOLDER, and runs the README's commands there on a copy of PROJECT.
# It needs root. The mirror and the proxy are those of this machine's apt.
set -euo pipefail

machine=$(realpath -m "$1")
project=$(realpath -e "$2")

die() {
  echo "fresh machine: $*" >&2
  exit 1
}
announce() { echo "---- after $SECONDS s: $*"; }

# Sets `suite` and `mirror` to Debian's main archive, and `proxy` to what apt reaches it through.
read_apt_settings() {
  local scheme host
  # shellcheck disable=SC2016 # apt expands these
  read -r suite mirror < <(apt-get indextargets --format '$(CODENAME) $(REPO_URI)' \
    'Identifier: Packages' 'Label: Debian' 'Component: main' | grep -v '^[a-z]*-') ||
    die "apt knows no Debian mirror. Run apt-get update, on Debian."
  IFS=/: read -r scheme _ _ host _ <<<"$mirror"
  proxy=$(printenv "${scheme}_proxy" || true)
  eval "$(apt-config shell proxy "Acquire::$scheme::Proxy" proxy "Acquire::$scheme::Proxy::$host")"
  if [[ $proxy == DIRECT ]]; then proxy=""; fi
  network=("${scheme}_proxy=$proxy" "no_proxy=${no_proxy:-}")
}

make_machine() {
  [[ ! -e $machine || -e $machine/.fresh-machine ]] || die "$machine holds something else"
  rm -rf --one-file-system "$machine"
  mkdir -p "$machine"/{etc/dpkg/dpkg.cfg.d,project}
  touch "$machine/.fresh-machine"
  # The machine is thrown away, so it needs neither manuals nor writes that survive a crash.
  printf '%s\n' force-unsafe-io 'path-exclude=/usr/share/'{doc,locale,info}'/*' \
    >"$machine/etc/dpkg/dpkg.cfg.d/throwaway"
  env "${network[@]}" debootstrap --variant=minbase "$suite" "$machine" "$mirror" >/dev/null ||
    die "debootstrap failed:"$'\n'"$(tail "$machine/debootstrap/debootstrap.log")"
  cp /etc/hosts "$machine/etc"
  if [[ $mirror == https:* ]]; then cp -L /etc/ssl/certs/ca-certificates.crt "$machine/etc/ssl/certs"; fi
  tar -C "$project" -c CMakeLists.txt LICENSE README.md cmake docs examples include tests |
    tar -C "$machine/project" -x
}

# inside [VARIABLE=VALUE...] COMMAND...: runs it in the project, with none of this machine's
# environment. Its mounts and processes end with it.
inside() {
  announce "$*"
  unshare --pid --fork --kill-child --mount-proc --root="$machine" --wd=/project \
    /usr/bin/env -i PATH=/usr/sbin:/usr/bin HOME=/root "${network[@]}" "$@"
}

read_apt_settings
make_machine

inside SKETCHLS_FLAGS="-O1 -DNDEBUG" examples/run
[[ ! -e $machine/usr/bin/mpirun.openmpi ]] || die "examples/run installed MPI"

# This package brings mpicxx without its headers. The tests need MPI, and must complete it.
inside DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends openmpi-bin >/dev/null
inside SKETCHLS_FLAGS=-O0 SKETCHLS_TEST_FILTER='^mpi/iterative' tests/run -R '^mpi.2$'

announce passed
rm -rf --one-file-system "$machine"
