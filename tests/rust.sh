#!/usr/bin/env bash
# Source it. It selects the Rust of the workspace's `rust-version`, so that a new release's lints cannot fail
# the checks, and so that the declared minimum is the version that is tested.
pinned=$(sed -n 's/^rust-version = "\(.*\)"$/\1/p' "$(dirname "${BASH_SOURCE[0]}")/../Cargo.toml")
if [[ $(rustc --version 2>/dev/null) != "rustc $pinned."* ]]; then
  command -v rustup >/dev/null || { echo "Rust $pinned is needed: see https://rustup.rs" >&2 && exit 2; }
  export RUSTUP_TOOLCHAIN=$pinned.0
  rustup toolchain list | grep -qF "$RUSTUP_TOOLCHAIN-" || rustup toolchain install --profile minimal "$RUSTUP_TOOLCHAIN"
fi
