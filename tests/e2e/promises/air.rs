//! Sensors and managers of release 0.2.0, built from the history, on one network with those of today.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::released;
use crate::c::library;
use crate::scratch::{Scratch, output_of, root};

fn shared_object(archive: &Path, object: PathBuf) -> PathBuf {
    let symbols = output_of(Command::new("nm").args(["--defined-only", "--extern-only", "--quiet", "-j"]).arg(archive));
    let kept =
        symbols.lines().filter(|symbol| symbol.starts_with("sinkplan_")).map(|symbol| format!("-Wl,-u,{symbol}"));
    output_of(
        Command::new("cc")
            .args(["-shared", "-Wl,--gc-sections,-Bsymbolic"])
            .args(kept)
            .arg(archive)
            .arg("-o")
            .arg(&object),
    );
    object
}

#[test]
fn old_and_new_sensors_and_managers_make_one_network() {
    let (scratch, release) = (Scratch::new(), released("68ebc2d"));
    let built =
        output_of(Command::new(release.join("core/c/build.sh")).env("CARGO_TARGET_DIR", release.join("target")));
    let old = shared_object(Path::new(built.lines().last().unwrap()), scratch.path("old.so"));
    let new = shared_object(&library(None), scratch.path("new.so"));
    // The program knows only the old header, and so only the old sizes.
    let mut compile = Command::new("cc");
    compile
        .args(["-O2", "-Wall", "-Werror", "-I"])
        .arg(release.join("core/c/include"))
        .arg(root().join("tests/c/mixed.c"));
    output_of(compile.args(["-ldl", "-o"]).arg(scratch.path("mixed")));
    for mask in ["0", "1", "0x3FE", "0x3FF", "0x155", "0x2AA", "0x0CD", "0x332"] {
        assert_eq!(output_of(Command::new(scratch.path("mixed")).args([&old, &new]).arg(mask)), "");
    }
}
