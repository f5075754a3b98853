//! The key that the three nodes share, and its file.

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use ring::hmac::{self, HMAC_SHA256};
use ring::rand::{SecureRandom, SystemRandom};

use crate::base::{KEY_PREFIX, KeyError};
use crate::config::read_text;

const KEY_BYTES: usize = 32;

/// The secret with which the three nodes of a standby sign their messages.
#[derive(Clone)]
pub struct Key(hmac::Key);

/// Bytes that nobody can foresee.
pub(crate) fn random<const N: usize>() -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    SystemRandom::new().fill(&mut bytes).map_err(|_| io::Error::other("the system gives no random numbers"))?;
    Ok(bytes)
}

impl Key {
    /// The length of a signature.
    pub(crate) const TAG: usize = 32;

    pub(crate) fn new(secret: &[u8]) -> Self {
        Self(hmac::Key::new(HMAC_SHA256, secret))
    }

    /// Writes a fresh one that only its owner can read. It never replaces a file.
    pub fn create(path: &Path) -> Result<(), KeyError> {
        let write = || {
            let digits = random::<KEY_BYTES>()?.map(|byte| format!("{byte:02x}")).concat();
            let mut file = OpenOptions::new().write(true).create_new(true).mode(0o600).open(path)?;
            writeln!(file, "{KEY_PREFIX}{digits}").and_then(|()| file.sync_all())
        };
        write().map_err(|cause| KeyError::Unwritable { path: path.into(), cause })
    }

    /// Reads a key from its file.
    pub fn read(path: &Path) -> Result<Self, KeyError> {
        let text = read_text(path).map_err(|cause| KeyError::Unreadable { path: path.into(), cause })?.text;
        let parse = |line: &str| {
            let digits: Vec<u32> =
                line.strip_prefix(KEY_PREFIX)?.chars().map(|it| it.to_digit(16)).collect::<Option<_>>()?;
            let bytes = digits.chunks_exact(2).map(|pair| (pair[0] * 16 + pair[1]) as u8);
            (digits.len() == 2 * KEY_BYTES).then(|| Self::new(&bytes.collect::<Vec<u8>>()))
        };
        parse(&text.trim().to_lowercase()).ok_or_else(|| KeyError::Malformed(path.into()))
    }

    pub(crate) fn sign(&self, bytes: &[u8]) -> hmac::Tag {
        hmac::sign(&self.0, bytes)
    }

    /// The bytes before the signature at their end, if that is right.
    pub(crate) fn open<'a>(&self, signed: &'a [u8]) -> Option<&'a [u8]> {
        let (bytes, tag) = signed.split_last_chunk::<{ Self::TAG }>()?;
        hmac::verify(&self.0, bytes, tag).is_ok().then_some(bytes)
    }
}
