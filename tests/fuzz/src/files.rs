//! The importers, and the readers of networks and plans.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| sinkplan::fuzzing::read_anything(bytes));
