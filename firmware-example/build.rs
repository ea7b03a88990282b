//! Turns the `SINKPLAN_*` environment variables into the capacity, the memory map and the
//! built-in network.

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

fn variable(name: &str) -> Option<String> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var(name).ok().filter(|value| !value.is_empty())
}

fn number(name: &str, default: u32) -> Result<u32, String> {
    variable(name)
        .map_or(Ok(default), |value| value.parse().map_err(|_| format!("{name} must be a whole number, not {value}")))
}

/// Restores the snapshot here first, so that one the image would refuse at boot fails the build.
fn check_fits(snapshot: &[u8], capacity: sinkplan_core::Capacity) -> Result<(), sinkplan_core::Error> {
    struct Leak;
    impl sinkplan_core::Arena<'static> for Leak {
        fn take<T: Copy + 'static>(&mut self, len: usize, fill: T) -> &'static mut [T] {
            vec![fill; len].leak()
        }
    }
    sinkplan_core::sink::Sink::new(sinkplan_core::Planner::in_arena(capacity, &mut Leak)).restore(snapshot)
}

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let (nodes, links, trees) =
        (number("SINKPLAN_SENSORS", 200)? + 1, number("SINKPLAN_LINKS", 2400)?, number("SINKPLAN_TREES", 64)?);
    fs::write(out.join("storage.rs"), format!("type Storage = sinkplan_core::Storage<{nodes}, {links}, {trees}>;"))?;

    let mut snapshot = Vec::new();
    if let Some(path) = variable("SINKPLAN_SNAPSHOT") {
        println!("cargo::rerun-if-changed={path}");
        snapshot = fs::read(&path).map_err(|error| format!("{path}: {error}"))?;
        let capacity = sinkplan_core::Capacity::new(nodes.try_into()?, links, trees.try_into()?);
        check_fits(&snapshot, capacity)
            .map_err(|error| format!("{path}: {error}; make it with `sinkplan embed`, for this capacity"))?;
    }
    fs::write(out.join("snapshot.bin"), snapshot)?;

    // The stack lies below the statics, at the very start of RAM, so an overflow runs into
    // unmapped addresses and faults. The linker refuses statics that do not fit the rest.
    let (ram, stack) = (number("SINKPLAN_RAM_KIB", 128)? * 1024, number("SINKPLAN_STACK_BYTES", 6144)?);
    let memory = format!(
        "MEMORY {{
           FLASH : ORIGIN = 0x08000000, LENGTH = 1024K
           STACK : ORIGIN = 0x20000000, LENGTH = {stack}
           RAM   : ORIGIN = 0x20000000 + {stack}, LENGTH = {ram} - {stack}
         }}
         _stack_start = ORIGIN(STACK) + LENGTH(STACK);
         _stack_end = ORIGIN(STACK);"
    );
    fs::write(out.join("memory.x"), memory)?;
    println!("cargo::rustc-link-search={}", out.display());
    println!("cargo::rustc-link-arg-bins=-Tlink.x");
    Ok(())
}
