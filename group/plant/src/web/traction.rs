//! The limit on what a roll can pull a web with.

use super::span::Span;

/// A roll holds the web while the higher tension is at most `ratio` times the lower one, plus `nip`.
#[derive(Clone, Copy)]
pub struct Traction {
    ratio: f64,
    /// The tension that the nip adds, N.
    nip: f64,
}

impl Traction {
    /// The capstan equation, with what a nip adds.
    pub fn new(friction: f64, wrap: f64, nip_force: f64) -> Self {
        Self { ratio: libm::exp(friction * wrap), nip: friction * nip_force }
    }

    /// Ends a step in which the web was let slide forward by `slid` metres. It moves web between the two spans, so that
    /// the limit holds exactly or nothing has slid, and gives how far the web has then slid in all.
    pub fn settle(self, before: &mut Span, after: &mut Span, slid: f64) -> f64 {
        let forward = self.needed(after, before, slid);
        let backward = self.needed(before, after, -slid);
        let whole = forward - backward;
        before.stretch(whole - slid);
        after.stretch(slid - whole);
        whole
    }

    /// How far the web must slide towards the `tight` span, given that it has already slid so far that way.
    fn needed(self, tight: &Span, loose: &Span, slid: f64) -> f64 {
        let excess = tight.tension() - self.ratio * loose.tension() - self.nip;
        let stiffness = tight.stiffness() + self.ratio * loose.stiffness();
        if stiffness > 0.0 { (slid + excess / stiffness).max(0.0) } else { 0.0 }
    }
}
