#!/usr/bin/env bash
# usage: cargo-arm.sh TARGET COMMAND [ARGUMENTS...]
# Runs cargo for a Cortex-M target: with rustup's target if it is installed, and otherwise with
# Debian's Rust packages, building `core` from source.
set -euo pipefail
target=$1 command=$2
shift 2

if [ -d "$(rustc --print target-libdir --target "$target" 2>/dev/null)" ]; then
  exec cargo "$command" --target "$target" "$@"
fi

# `command -p` looks in the system's own folders, past rustup's.
if rustc=$(command -pv rustc) && command -pv cargo ld.lld >/dev/null &&
  [ -e "$("$rustc" --print sysroot)/lib/rustlib/src/rust/library/core" ]; then
  tools=$(dirname "$rustc")
  # Cargo would look for its subcommands among rustup's first.
  program=$tools/cargo
  [ "$command" != clippy ] || program=$tools/cargo-clippy
  PATH=$tools:$PATH CARGO=$tools/cargo RUSTC=$rustc RUSTC_BOOTSTRAP=1 RUSTFLAGS="-C linker=ld.lld" \
    exec "$program" "$command" --target "$target" -Zbuild-std=core "$@"
fi

cat >&2 <<END
There is no Rust toolchain for $target. Install one of:
  rustup target add $target
  apt-get install rustc-web cargo-web rust-web-src rust-web-clippy lld
END
exit 2
