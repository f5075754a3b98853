//! Joins the engine's channels to the cards, and in simulation the virtual cards to the plant.

mod field;

use tautline_bio::{CardConfig, Io, OpenError, Quality};
use tautline_fbd::block::Wire;
use tautline_fbd::{Engine, Signal};

use self::field::Field;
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
    /// Both sides of `io.forces`.
    force_count: Vec<Wire>,
    /// Each card that has a spare, with the channel that tells of it, and that one's `ok`.
    spared: Vec<(usize, Wire, Wire)>,
    /// `None` unless the cards are real.
    pub max_overruns: Option<u32>,
    period: u64,
    due: u64,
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
        Self {
            io: (project.simulated && has_cards).then(|| Io::simulate(&plan.layout)),
            channels: on_cards
                .map(|c| Channel { image: c.image, ok: c.ok, output: c.usage.output, force: None })
                .collect(),
            field: Field::new(project),
            force_count: counters.flat_map(|channel| [channel.field, channel.image]).collect(),
            spared: plan.layout.spared().filter_map(spared).collect(),
            max_overruns: (has_cards && !project.simulated).then(|| plan.max_overruns()),
            period: plan.period,
            due: 0,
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
        let Some(late) = now.checked_sub(self.due).filter(|_| self.io.is_some()) else { return false };
        let late = if late == 0 { 0 } else { late.checked_rem(self.period).unwrap_or(0) };
        self.due = (now - late).saturating_add(self.period);
        true
    }

    pub fn read(&mut self, engine: &mut Engine, now: u64) {
        let Some(io) = &mut self.io else { return };
        io.rack().into_iter().for_each(|rack| self.field.sense(engine, rack));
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
        self.force_count.iter().for_each(|wire| engine.write(*wire, forces));
    }

    pub fn write(&mut self, engine: &mut Engine) {
        let Some(io) = &mut self.io else { return };
        for (at, channel) in self.channels.iter().enumerate().filter(|(_, channel)| channel.output) {
            io.set(at, channel.force.unwrap_or(engine.values().signal(channel.image)));
        }
        io.write();
        io.rack().into_iter().for_each(|rack| self.field.actuate(rack, engine));
    }

    /// Overrides a channel, or with `None` gives it back.
    pub fn force(&mut self, channel: usize, value: Option<Signal>) {
        self.channels.get_mut(channel).into_iter().for_each(|channel| channel.force = value);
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
        self.due = if self.period == old.period { old.due } else { 0 };
        if self.wiring == old.wiring {
            std::mem::swap(&mut self.io, &mut old.io);
            self.channels.iter_mut().zip(&old.channels).for_each(|(channel, old)| channel.force = old.force);
        }
    }
}
