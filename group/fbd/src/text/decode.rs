//! Turns the bytes that an editor saved into text.

use encoding_rs::{EUC_KR, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// A file's text, and how it was stored.
#[derive(Clone, Debug)]
pub struct Decoded {
    /// The text without its byte-order mark. Line endings are as they were.
    pub text: String,
    /// The encoding that the file was found to have.
    pub encoding: &'static Encoding,
    /// Whether the file started with a byte-order mark.
    pub byte_order_mark: bool,
}

impl Decoded {
    /// The bytes of other text, stored the same way, or as UTF-8 if this encoding cannot hold it.
    pub fn encode(&self, text: &str) -> Vec<u8> {
        let marked = if self.byte_order_mark { format!("\u{feff}{text}") } else { text.into() };
        match self.encoding.encode(&marked) {
            _ if self.encoding == UTF_16LE => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            _ if self.encoding == UTF_16BE => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            (bytes, _, false) => bytes.into_owned(),
            (_, _, true) => text.into(),
        }
    }
}

/// The error for bytes that are not text in any encoding that [`decode`] reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("it is not a text file, or it is damaged; save it again as UTF-8")]
pub struct NotText;

/// Reads UTF-8 and UTF-16, with or without a byte-order mark, CP949 and Windows-1252.
pub fn decode(bytes: &[u8]) -> Result<Decoded, NotText> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]).ok_or(NotText)?;
    if text.contains('\0') {
        return Err(NotText);
    }
    Ok(Decoded { text: text.into_owned(), encoding, byte_order_mark: mark > 0 })
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    // In UTF-16 the high byte of every ASCII character is zero.
    let zeros_from = |first: usize| bytes.iter().skip(first).step_by(2).filter(|byte| **byte == 0).count();
    match (zeros_from(0), zeros_from(1)) {
        (0, 0) if std::str::from_utf8(bytes).is_ok() => UTF_8,
        (0, 0) if is_korean(bytes) => EUC_KR,
        (0, 0) => WINDOWS_1252,
        (even, odd) if even > odd => UTF_16BE,
        _ => UTF_16LE,
    }
}

/// Whether the bytes are Korean text in CP949. Accented Latin words often decode as CP949 too, but to rare characters,
/// or to one amid ASCII letters. So the text must decode, and have a common syllable or symbol (leading byte A1 to C8)
/// that is not amid ASCII letters.
fn is_korean(bytes: &[u8]) -> bool {
    let letter_at = |index: usize| bytes.get(index).is_some_and(u8::is_ascii_alphabetic);
    let mut index = 0;
    while let Some(&[lead, trail]) = bytes.get(index..index + 2) {
        let amid_letters = letter_at(index.wrapping_sub(1)) && letter_at(index + 2);
        if (0xa1..=0xc8).contains(&lead) && trail >= 0xa1 && !amid_letters {
            return EUC_KR.decode_without_bom_handling_and_without_replacement(bytes).is_some();
        }
        index += if lead.is_ascii() { 1 } else { 2 };
    }
    false
}
