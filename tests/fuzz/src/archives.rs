//! Workbooks and KMZ files. A fuzzer would seldom get past a zip file's checksums, so its bytes are the parts of one,
//! which are packed here. Each part is `@`, a name, a line break and the content.
#![no_main]

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for part in bytes.split(|byte| *byte == b'@').skip(1) {
        let mut halves = part.splitn(2, |byte| *byte == b'\n');
        let name = String::from_utf8_lossy(halves.next().unwrap_or_default());
        if archive.start_file(name, stored).is_ok() {
            archive.write_all(halves.next().unwrap_or_default()).unwrap();
        }
    }
    sinkplan::fuzzing::read_anything(archive.finish().unwrap().get_ref());
});
