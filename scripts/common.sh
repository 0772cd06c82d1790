# Shared by the scripts: installs what is missing, and builds in build/.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

build_packages=(g++ cmake ninja-build pkg-config libeigen3-dev libfmt-dev coinor-libcbc-dev libcli11-dev
  nlohmann-json3-dev libcctz-dev libutfcpp-dev tzdata)

# Installs those of the Debian packages that are missing. Without apt it lists them, and CMake says which it lacks.
need_packages() {
  if ! command -v apt-get >/dev/null; then
    echo "There is no apt here. Install your system's equivalents of: $*" >&2
    return
  fi
  local missing=() package as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f='${Status}' "$package" 2>/dev/null) == *"ok installed"* ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || as_root=(sudo)
  echo "Installing with ${as_root[*]:+sudo }apt-get: ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# Installs Python packages into build/venv, and puts that first on the PATH.
need_python() {
  need_packages python3-dev python3-venv
  [[ -x build/venv/bin/pip ]] || python3 -m venv build/venv
  PATH=$PWD/build/venv/bin:$PATH
  local stamp
  stamp=build/venv/installed-$(cksum <<<"$*" | cut -d' ' -f1)
  [[ -e $stamp ]] && return
  echo "Installing with pip into build/venv: $*" >&2
  pip install --quiet --disable-pip-version-check "$@" >&2
  touch "$stamp"
}

build_folder=build

configure() {
  local generator=()
  [[ ! -e $build_folder/CMakeCache.txt ]] && command -v ninja >/dev/null && generator=(-G Ninja)
  cmake -S . -B "$build_folder" "${generator[@]}" --log-level=NOTICE "$@" >&2
}

build() { cmake --build "$build_folder" --parallel "$(nproc)" "$@" >&2; }

# Into build/python. Arguments are further Python packages.
build_python_module() {
  need_packages "${build_packages[@]}"
  need_python numpy pybind11 "$@"
  configure -DSWITCHFLEET_PYTHON=ON -DPython_EXECUTABLE="$PWD/build/venv/bin/python"
  build --target _core
}

# Everything that the tests and the linters cover.
configure_for_tests() {
  need_packages "${build_packages[@]}" libgtest-dev libboost-context-dev libopenmpi-dev openmpi-bin mosquitto openssl
  need_python gymnasium numpy paho-mqtt pandas pybind11 pytest
  local mpi=OFF
  command -v mpirun >/dev/null && mpi=ON
  configure -DSWITCHFLEET_TESTS=ON -DSWITCHFLEET_PYTHON=ON -DSWITCHFLEET_MPI=$mpi \
    -DPython_EXECUTABLE="$PWD/build/venv/bin/python" "$@"
}

# Arguments are further packages.
configure_for_benchmarks() {
  need_packages "${build_packages[@]}" libbenchmark-dev libboost-dev "$@"
  configure -DSWITCHFLEET_BENCH=ON
}
