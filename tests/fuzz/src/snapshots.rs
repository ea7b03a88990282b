//! The snapshot reader, on raw bytes and on the same bytes as a body with a true checksum.
#![no_main]

use sinkplan_core::Planner;
use sinkplan_core::sink::Sink;
use sinkplan_fuzz::{Memory, poll_and_check};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [first, second] = [1, 2].map(|version| {
        let mut wrapped = [&b"SNKP"[..], &[version], &(bytes.len() as u32).to_le_bytes(), bytes].concat();
        wrapped.extend(crc32fast::hash(&wrapped).to_le_bytes());
        wrapped
    });
    let mut memory = Memory::new();
    let mut sink = Sink::new(Planner::new(&mut memory));
    for snapshot in [bytes, &first, &second] {
        if sink.restore(snapshot).is_ok() {
            let _ = sink.next_rounds(2);
            poll_and_check(&mut sink);
            let mut again = Vec::new();
            sink.snapshot(|piece| again.extend(piece)).unwrap();
            sink.restore(&again).unwrap();
        }
    }
});
