# shellcheck shell=bash
# What the scripts share. Sourcing it moves to the top of the tree.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

# Debian's own programs come first: another Python on the PATH would lack the packages.
export PATH=/usr/bin:/usr/sbin:$PATH
export PYTHONPATH=$PWD/scripts
export PYTHONDONTWRITEBYTECODE=1

# A command that comes after these words gets a network and a /run of its own. In a user namespace
# that needs no root.
isolated=(unshare --net --mount)
((EUID == 0)) || isolated+=(--map-root-user)
isolated+=(sh -c 'mount -t tmpfs tmpfs /run && ip link set lo up && exec "$@"' sh)

# configure FOLDER [OPTION...]: again each time, to find what has been installed since.
# Each target is compiled as one file, which takes a third of the time. For that, names that are
# local to a file must differ within a target.
configure() {
  local output again=()
  [[ -f $1/build.ninja ]] && again=(--reconfigure)
  if ! output=$(meson setup "${again[@]}" --unity=on -Dunity_size=1000 "$@" 2>&1); then
    echo "$output" >&2
    return 1
  fi
}

# configure_with_clang FOLDER FLAGS [LEVEL]: the flags are for compiling and for linking. The level
# of optimization is 0 unless given.
configure_with_clang() {
  CXX=clang++-19 configure "$1" "-Doptimization=${3:-0}" -Db_lundef=false \
    -Dcpp_args="$2 -gline-tables-only -Wno-deprecated-declarations" -Dcpp_link_args="$2"
}

sanitizer_flags='-fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS -UNDEBUG'

# SEGUE_FUZZ_OPTIMIZATION is the level of optimization, and 2 unless set.
build_fuzzer() {
  configure_with_clang build-fuzz "$sanitizer_flags -fsanitize=fuzzer-no-link" \
    "${SEGUE_FUZZ_OPTIMIZATION:-2}" && compile build-fuzz tests/segue-fuzz
}

# compile FOLDER [TARGET...]
compile() {
  echo "Building in $1/"
  ninja -j "$(nproc)" -C "$@" | { grep -Ev '^(\[[0-9]+/[0-9]+\] |ninja: (Entering|no work))' || true; }
  return "${PIPESTATUS[0]}"
}

# run_shard REPORTS PROGRAM INDEX: one of as many parts of a C++ test program as there are CPUs.
run_shard() {
  local output status=0
  output=$(GTEST_TOTAL_SHARDS=$(nproc) GTEST_SHARD_INDEX=$3 "$2" --gtest_brief=1 \
    "--gtest_output=xml:$1/${2##*/}-$3.xml" 2>&1) || status=1
  printf 'Ran %s\n%s\n' "$2" "$output"
  return "$status"
}

# unit_tests FOLDER REPORTS: runs every C++ test program, and fails if one does.
unit_tests() {
  local program
  export -f run_shard
  for program in "$1"/tests/*-test; do
    seq -f "$program %g" 0 $(($(nproc) - 1))
  done | xargs -P "$(nproc)" -L 1 bash -c 'run_shard "$@"' run_shard "$2"
}
