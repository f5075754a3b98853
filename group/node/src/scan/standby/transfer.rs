//! One controller's state on its way to the other. The giver sends the pieces round and round until they are no longer
//! wanted, so a lost one needs no asking for.

use super::message::{Buffer, Piece};
use crate::base::{checksum, overwrite};

/// A piece fits one Ethernet frame.
const PIECE_WORDS: usize = 160;

/// So many pieces are sent in each cycle, after the outputs.
pub(super) const PIECES_A_CYCLE: usize = 8;

/// The largest state that gets across, with time for a second round, before the records after it are gone.
pub(super) const MAX_WORDS: usize = 65_536;

#[derive(Default)]
pub(super) struct Transfer {
    /// Which state this is. Its `place` is that of the next piece to send.
    pub of: Piece,
    /// Whether this controller is the one that sends its state.
    is_giving: bool,
    pub words: Box<[u64]>,
    /// The pieces that have come.
    present: Box<[bool]>,
    piece: Buffer,
}

impl Transfer {
    pub fn new(words: usize) -> Self {
        let present = vec![false; words.div_ceil(PIECE_WORDS)].into();
        Self { words: vec![0; words].into(), present, piece: Buffer::new(8 * PIECE_WORDS), ..Self::default() }
    }

    /// Begins to give a state, unless it has begun for this ticket.
    pub fn offer(&mut self, of: Piece, words: &[u64]) {
        if !std::mem::replace(&mut self.is_giving, true) || self.of.ticket != of.ticket {
            self.of = of;
            overwrite(&mut self.words, words.iter().copied());
        }
    }

    pub fn next_piece(&mut self) -> (Piece, &[u8]) {
        let piece = self.of;
        self.of.place = Some(piece.place + 1).filter(|next| *next < self.present.len()).unwrap_or(0);
        self.piece.clear();
        for word in self.words.chunks(PIECE_WORDS).nth(piece.place).unwrap_or_default() {
            self.piece.extend(&word.to_le_bytes());
        }
        (piece, self.piece.bytes())
    }

    /// Takes a piece, and gives whether the state is now whole and sound.
    pub fn take(&mut self, piece: Piece, bytes: &[u8]) -> bool {
        let of = Piece { place: 0, ..piece };
        if (std::mem::replace(&mut self.of, of) != of) | std::mem::take(&mut self.is_giving) {
            self.present.fill(false);
        }
        if let Some((words, present)) = self.words.chunks_mut(PIECE_WORDS).zip(&mut self.present).nth(piece.place) {
            overwrite(words, bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes));
            *present = true;
        }
        !self.present.contains(&false) && checksum(&self.words) == piece.checksum
    }
}
