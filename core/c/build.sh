#!/usr/bin/env bash
# usage: build.sh [TARGET]
# Builds libsinkplan.a, for this machine or for a target such as thumbv7em-none-eabihf or
# thumbv6m-none-eabi, and prints its path as the last line. The header is include/sinkplan.h.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
mkdir -p "${CARGO_TARGET_DIR:=$here/target}"
CARGO_TARGET_DIR=$(realpath "$CARGO_TARGET_DIR")
export CARGO_TARGET_DIR

cd "$here"
if [ $# -gt 0 ]; then
  ../../firmware-example/cargo-arm.sh "$1" build --release --locked
else
  CARGO_PROFILE_RELEASE_OPT_LEVEL=3 cargo build --release --locked
fi
echo "$CARGO_TARGET_DIR/${1:+$1/}release/libsinkplan.a"
