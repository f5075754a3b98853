//! A motor file: `motors/NAME.toml`.

use crate::base::{Expr, Name, Real, Term};
use crate::config::Table;
use crate::project::Draft;

/// The keys that may be zero or below. Every other one is a rating or a constant of the circuit.
const MAY_BE_ZERO: [&str; 4] = ["align", "encoder_offset", "lls", "llr"];

#[derive(Default)]
pub(super) struct Motor {
    /// The motor's `type`.
    pub kind: Option<Name>,
    /// The motor's rating, by which `swap` finds one of another type to match it.
    pub kw: Option<f64>,
    /// The rest, as parameters of the drive and of the simulated motor.
    pub settings: Vec<(Name, Expr)>,
}

impl Motor {
    pub fn path(name: &str) -> String {
        format!("motors/{name}.toml")
    }

    pub fn read(name: &Name, draft: &mut Draft) -> Option<Self> {
        let file = draft.open(&Name::new(&Self::path(&name.text), name.span))?;
        let (sources, problems) = (draft.blueprint.sources.clone(), draft.problems());
        let mut table = Table::parse_versioned(&sources, file, problems)?;
        let (kind, kw) = (table.text("type", problems), table.get("kw", problems));
        let settings = table.into_settings(problems);
        let is_fit = |(key, value): &&(Name, Expr)| {
            MAY_BE_ZERO.iter().any(|free| key.is(free))
                || matches!(value.as_term(), Some(Term::Number(number)) if *number > Real::ZERO)
        };
        let unfit: Vec<_> = settings.iter().filter(|setting| !is_fit(setting)).collect();
        for (key, value) in &unfit {
            let cure = "write it with no quotes and no unit";
            problems.error(value.span, format!("`{key}` must be a number above 0"), cure);
        }
        unfit.is_empty().then_some(Self { kind, kw, settings })
    }
}
