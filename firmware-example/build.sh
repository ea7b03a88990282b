#!/usr/bin/env bash
# usage: build.sh [SNAPSHOT]
# Builds the image and prints its path as the last line. SNAPSHOT, from `sinkplan embed`, is a
# network to plan at boot. SINKPLAN_SENSORS, _LINKS, _TREES, _RAM_KIB and _STACK_BYTES size it.
set -euo pipefail
if [ $# -gt 0 ]; then
  SINKPLAN_SNAPSHOT=$(realpath "$1")
  export SINKPLAN_SNAPSHOT
fi
here=$(cd "$(dirname "$0")" && pwd)
mkdir -p "${CARGO_TARGET_DIR:=$here/target}"
CARGO_TARGET_DIR=$(realpath "$CARGO_TARGET_DIR")
export CARGO_TARGET_DIR

cd "$here"
./cargo-arm.sh thumbv7em-none-eabihf build --release --locked
echo "$CARGO_TARGET_DIR/thumbv7em-none-eabihf/release/sinkplan-firmware"
