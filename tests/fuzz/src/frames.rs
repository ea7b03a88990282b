//! The frame decoder on raw bytes; then the state machine, on the same bytes read as requests,
//! since a fuzzer would seldom get past the CRC.
#![no_main]

use sinkplan_core::Planner;
use sinkplan_core::sink::{Endpoint, Frame, Request, Sink};
use sinkplan_fuzz::{Memory, poll_and_check};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut memory = Memory::new();
    let (mut sink, mut endpoint) = (Sink::new(Planner::new(&mut memory)), Endpoint::new());
    sink.restore(include_bytes!("../../../core/tests/samples/snapshot-1.bin")).unwrap();
    for byte in bytes {
        endpoint.receive(*byte, |request| sink.handle(request));
    }
    let (mut rest, mut sequence) = (bytes, 0);
    while let Ok((request, after)) = postcard::take_from_bytes::<Request>(rest) {
        let frame = Frame::new(sequence, &request).unwrap();
        // The first zero may end the noise, and be answered for that.
        endpoint.receive(0, |request| sink.handle(request));
        assert_eq!(
            frame.bytes().iter().filter_map(|byte| endpoint.receive(*byte, |request| sink.handle(request))).count(),
            1
        );
        if after.len() % 3 != 0 {
            poll_and_check(&mut sink);
        }
        (rest, sequence) = (after, sequence + u32::from(request != Request::Hello));
    }
});
