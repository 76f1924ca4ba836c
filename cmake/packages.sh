# The Debian packages that raspen needs, and how to get them. For ./run and .ci/run to source.

# The threaded OpenBLAS is the only one that is both fast and safe to call from two threads.
build_packages=(g++ cmake ninja-build ccache lld libdeal.ii-dev libsuitesparse-dev libmetis-dev libgmsh-dev
                libmumps-dev libspectra-dev libeigen3-dev zlib1g-dev openmpi-bin libopenblas0-pthread)
test_packages=(libgtest-dev python3 gmsh doxygen git dpkg-dev file)
# ParaView takes half a gigabyte.
if [ -n "${RASPEN_TEST_PARAVIEW:-}" ]; then test_packages+=(paraview python3-paraview); fi
benchmark_packages=(python3 gmsh pkg-config libpetsc3.18-dev-examples)
# From version 21 on, clang-tidy skips system headers, and takes a third of the time.
lint_packages=(clang-format clang-tidy-22 mypy git)

# It changes whenever a package is installed or removed.
package_database=${DPKG_ADMINDIR:-/var/lib/dpkg}/status

fail() {
  echo "run: $1" >&2
  exit 3
}

# Shows a command's output only if it fails.
quietly() {
  local output
  output=$("$@" 2>&1) || fail "'$*' failed:"$'\n'"$(tail -n 60 <<<"$output")"
}

install_missing() {
  # Whoever names a deal.II of their own looks after the rest too.
  if [ -n "${DEAL_II_DIR:-}" ]; then return; fi
  if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
    if [ -f "$root/build/raspen" ]; then return; fi
    fail "this system has no apt-get, so please install these yourself:
  a C++17 compiler, CMake 3.18 or later, MPI, and SuiteSparse with KLU, CHOLMOD and UMFPACK;
  deal.II 9.4 or later with MPI, p4est, METIS, zlib and Trilinos with Belos;
  if you want them, Gmsh's library for .msh files, MUMPS, Spectra with Eigen, and Trilinos' ML and Ifpack for AMG;
  for the tests, GoogleTest, Python 3.10, gmsh, Doxygen, git and dpkg.
Then run again with DEAL_II_DIR set to deal.II's prefix."
  fi

  local package missing=() as_root=()
  for package in "$@"; do
    if ! dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed; then
      missing+=("$package")
    fi
  done
  if [ ${#missing[@]} -eq 0 ]; then return; fi

  local by_hand="as root, run: apt-get update && apt-get install ${missing[*]}"
  if [ "$(id -u)" -ne 0 ]; then
    command -v sudo >/dev/null || fail "packages are missing and there is no sudo; $by_hand"
    as_root=(sudo)
  fi
  echo "run: installing ${missing[*]}" >&2
  "${as_root[@]}" apt-get -qq update >&2 || echo "run: the package lists may be out of date" >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends \
    "${missing[@]}" >/dev/null || fail "the packages could not be installed; $by_hand"
}
