#!/usr/bin/env bash
# usage: run.sh [SECONDS]
# Fuzzes each target for that long, from the samples. Needs `cargo install cargo-fuzz` and a C++ compiler.
set -euo pipefail
cd "$(dirname "$0")"
mkdir -p corpus/{frames,snapshots,files,messages,nodes}
cp ../samples/* corpus/files/
# The body of the sample: without its 9 bytes of header and 4 of checksum.
tail -c +10 ../../core/tests/samples/snapshot-1.bin | head -c -4 >corpus/snapshots/body
for target in frames snapshots files messages nodes; do
  # The code under test has no unsafe, so overflow checks find more than a sanitizer would.
  cargo fuzz run --fuzz-dir . --sanitizer none --debug-assertions "$target" -- -max_total_time="${1:-60}" -max_len=1500 -timeout=10
done
