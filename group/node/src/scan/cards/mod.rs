//! Joins the engine's channels to the cards, and in simulation the virtual cards to the plant.

mod field;

use tautline_bio::{CardConfig, Io, OpenError, Quality};
use tautline_fbd::design;

use self::field::Field;
use super::write_wires;
use crate::base::{Engine, PeriodTimer, Signal, Wire};
use crate::project::{ChannelState, FORCES, ON_SPARE, Project};

struct Channel {
    image: Wire,
    ok: Wire,
    output: bool,
    force: Option<Signal>,
}

/// The controller's side of the cards. Dropping it, as a panic does, puts the outputs in their safe state.
pub(crate) struct Cards {
    /// Real cards stay closed until [`connect`](Self::connect), so that a project can be prepared beside a running one.
    io: Option<Io>,
    channels: Box<[Channel]>,
    field: Field,
    /// The field side and the image of the channel `io.forces`.
    force_count: Vec<Wire>,
    /// Each card that has a spare, with the channel that tells of it, and that one's `ok`.
    spared: Vec<(usize, Wire, Wire)>,
    /// So many overruns in a row stop the controller. It is `None` unless the cards are real.
    pub max_overruns: Option<u32>,
    timer: PeriodTimer,
    /// Tells whether another project has the same cards and channels.
    wiring: String,
}

impl Cards {
    pub fn new(project: &Project) -> Self {
        let (plan, channels) = (&project.io, project.design.channels());
        let on_cards = plan.channels(&project.design).iter();
        let has_cards = plan.layout.cards().len() > 0;
        let counters = channels.iter().filter(|channel| has_cards && channel.name == FORCES);
        let spared = |(at, card): (usize, &CardConfig)| {
            project.design.channel(&format!("{}{ON_SPARE}", card.name), false).map(|it| (at, it.image, it.ok))
        };
        let channel =
            |it: &design::Channel| Channel { image: it.image, ok: it.ok, output: it.usage.output, force: None };
        Self {
            io: (project.simulated && has_cards).then(|| Io::simulate(&plan.layout)),
            channels: on_cards.map(channel).collect(),
            field: Field::new(project),
            force_count: counters.flat_map(|channel| [channel.field, channel.image]).collect(),
            spared: plan.layout.spared().filter_map(spared).collect(),
            max_overruns: (has_cards && !project.simulated).then(|| plan.max_overruns()),
            timer: PeriodTimer::new(plan.period),
            wiring: plan.wiring(),
        }
    }

    /// Opens the real cards, unless they are virtual.
    pub fn connect(&mut self, project: &Project) -> Result<(), OpenError> {
        if !project.simulated && project.io.layout.cards().len() > 0 {
            self.io = Some(Io::open(&project.io.layout)?);
        }
        Ok(())
    }

    /// Starts each output at its safe value, where it stays unless a program writes it.
    pub fn preset_outputs(&self, project: &Project, engine: &mut Engine) {
        for (channel, (config, _)) in self.channels.iter().zip(project.io.layout.channels()).filter(|(c, _)| c.output) {
            engine.write(channel.image, Signal::saturating_from_num(config.safe.unwrap_or(0.0)));
        }
    }

    /// Whether the tick at `now` scans the cards.
    #[inline]
    pub fn is_due(&mut self, now: u64) -> bool {
        self.io.is_some() && self.timer.elapses(now)
    }

    pub fn read(&mut self, engine: &mut Engine, now: u64) {
        let Some(io) = &mut self.io else { return };
        if let Some(rack) = io.rack() {
            self.field.sense(engine, rack);
        }
        io.read(now);
        let mut forces = Signal::ZERO;
        for (at, channel) in self.channels.iter().enumerate() {
            let mut ok = io.quality(at).is_good();
            if !channel.output {
                engine.write(channel.image, channel.force.unwrap_or(io.value(at)));
                ok |= channel.force.is_some();
            }
            engine.write(channel.ok, ok.into());
            forces = forces.saturating_add(channel.force.is_some().into());
        }
        for (card, image, ok) in &self.spared {
            engine.write(*image, io.is_on_spare(*card).into());
            engine.write(*ok, Signal::ONE);
        }
        write_wires(self.force_count.iter().map(|wire| (*wire, forces)), engine);
    }

    pub fn write(&mut self, engine: &mut Engine) {
        let Some(io) = &mut self.io else { return };
        for (at, channel) in self.channels.iter().enumerate().filter(|(_, channel)| channel.output) {
            io.set(at, channel.force.unwrap_or(engine.values().signal(channel.image)));
        }
        io.write();
        if let Some(rack) = io.rack() {
            self.field.actuate(rack, engine);
        }
    }

    /// Overrides each of these channels, or with `None` gives it back.
    pub fn force(&mut self, forces: &[(usize, Option<Signal>)]) {
        for (place, value) in forces {
            if let Some(channel) = self.channels.get_mut(*place) {
                channel.force = *value;
            }
        }
    }

    pub fn states(&self) -> impl Iterator<Item = ChannelState> {
        self.channels.iter().enumerate().map(|(at, channel)| {
            let (raw, quality) = self.io.as_ref().map_or((0, Quality::NoAnswer), |io| (io.raw(at), io.quality(at)));
            ChannelState { raw, quality, force: channel.force }
        })
    }

    /// Takes the open cards and the forces of the project before, if it has the same wiring.
    pub fn take_over(&mut self, old: &mut Self) {
        // A scan of the cards out of turn would give the programs other inputs than they would have had.
        if self.timer.period == old.timer.period {
            self.timer = old.timer;
        }
        if self.wiring == old.wiring {
            std::mem::swap(&mut self.io, &mut old.io);
            for (channel, old) in self.channels.iter_mut().zip(&old.channels) {
                channel.force = old.force;
            }
        }
    }
}
