# shellcheck shell=bash
# shellcheck disable=SC2034  # the scripts that source this file use the lists
# The Debian packages that cmake/setup and .ci/run need.

build_packages=(g++ cmake ninja-build libboost-dev libcereal-dev libcli11-dev nlohmann-json3-dev)
test_packages=(doctest-dev python3 libopenmpi-dev openmpi-bin libmetis-dev clang lld chromium git pkgconf)

# Installs those of the named packages that are missing, and says which.
install_missing() {
  if ! command -v apt-get >/dev/null; then
    echo "This system has no apt-get. Assuming that it has the equivalents of: $*"
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    if ! dpkg-query --show --showformat='${db:Status-Status}\n' "$package" 2>/dev/null |
      grep -qx installed; then
      missing+=("$package")
    fi
  done
  ((${#missing[@]} > 0)) || return 0
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "Packages are missing. As root, run: apt-get install ${missing[*]}" >&2
      return 1
    fi
    as_root=(sudo)
  fi
  echo "Installing with apt-get: ${missing[*]}"
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# install_toolchain NAME PACKAGE... puts conda-forge's packages into build/toolchains/NAME, once.
install_toolchain() {
  local prefix=$PWD/build/toolchains/$1
  shift
  [[ ! -e $prefix/installed ]] || return 0
  if ! command -v micromamba >/dev/null; then
    echo "Installing $* from conda-forge needs micromamba." >&2
    return 1
  fi
  echo "Installing with micromamba: $*"
  rm -rf "$prefix"
  mkdir -p "${prefix%/*}"
  # Two at once would share its cache.
  flock "${prefix%/*}" micromamba create --quiet --yes --prefix "$prefix" --channel conda-forge "$@"
  touch "$prefix/installed"
}
