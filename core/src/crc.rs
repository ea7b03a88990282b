//! Checksums without tables, which would cost more flash than they save time.

/// Continues the CRC-32 `crc` (0 at first) of zlib and Ethernet over `bytes`.
pub fn crc32(crc: u32, bytes: &[u8]) -> u32 {
    let shift = |state: u32, _| (state >> 1) ^ (0xEDB8_8320 * (state & 1));
    !bytes.iter().fold(!crc, |state, byte| (0..8).fold(state ^ u32::from(*byte), shift))
}

#[test]
fn gives_the_standard_check_value_in_pieces_too() {
    assert_eq!(crc32(0, b"123456789"), 0xCBF4_3926);
    assert_eq!(crc32(crc32(0, b"1234"), b"56789"), 0xCBF4_3926);
}

/// Continues the CRC-16 of IEEE 802.15.4 over `bytes`. Its polynomial has so few terms that a byte takes three shifts.
pub fn crc16(crc: u16, bytes: &[u8]) -> u16 {
    bytes.iter().fold(crc, |crc, byte| {
        let low = crc as u8 ^ byte;
        let low = u16::from(low ^ low << 4);
        crc >> 8 ^ low << 8 ^ low << 3 ^ low >> 4
    })
}

#[test]
fn gives_the_check_value_of_crc_16_kermit() {
    assert_eq!(crc16(0, b"123456789"), 0x2189);
}
