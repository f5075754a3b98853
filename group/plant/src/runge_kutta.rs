//! The classical fourth-order Runge-Kutta method. The caller drives the stages, so that many parts can take each one
//! together.

/// One of the four evaluations in a step.
#[derive(Clone, Copy)]
pub struct Stage {
    /// What this stage's rate counts for in the step, in seconds.
    weight: f64,
    /// How far into the step the next stage is evaluated, in seconds.
    reach: f64,
}

impl Stage {
    pub fn all(step: f64) -> [Self; 4] {
        [(1.0 / 6.0, 0.5), (1.0 / 3.0, 0.5), (1.0 / 3.0, 1.0), (1.0 / 6.0, 0.0)]
            .map(|(weight, reach)| Self { weight: weight * step, reach: reach * step })
    }
}

/// One part's variables during a step.
#[derive(Clone, Copy)]
pub struct Step<const N: usize> {
    start: [f64; N],
    /// Where the next stage evaluates the rates.
    pub trial: [f64; N],
    /// The result, once all four stages are taken.
    pub end: [f64; N],
}

impl<const N: usize> Step<N> {
    pub fn from(start: [f64; N]) -> Self {
        Self { start, trial: start, end: start }
    }

    #[inline]
    pub fn take(&mut self, stage: Stage, rates: [f64; N]) {
        for (i, rate) in rates.into_iter().enumerate() {
            self.end[i] += stage.weight * rate;
            self.trial[i] = self.start[i] + stage.reach * rate;
        }
    }
}
