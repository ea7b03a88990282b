//! CRC-32 as in zlib and Ethernet, bit by bit: a table would cost more flash than it saves time.

/// Continues the CRC-32 `crc` (0 at first) over `bytes`.
pub fn crc32(crc: u32, bytes: &[u8]) -> u32 {
    let shift = |state: u32, _| (state >> 1) ^ (0xEDB8_8320 * (state & 1));
    !bytes.iter().fold(!crc, |state, byte| (0..8).fold(state ^ u32::from(*byte), shift))
}

#[test]
fn gives_the_standard_check_value_in_pieces_too() {
    assert_eq!(crc32(0, b"123456789"), 0xCBF4_3926);
    assert_eq!(crc32(crc32(0, b"1234"), b"56789"), 0xCBF4_3926);
}
