//! The store of ordinary blocks: one run of one type, side by side, so that it is one tight loop.

use std::ops::Range;

use super::{Block, BlockId, Member, Period, Ports, Refusal, Scan, Setup, Store, Value, Wire, Wires};
use crate::Signal;
use crate::plain::Plain;

struct Slot<B: Block> {
    state: B,
    coefficients: B::Coefficients,
    inputs: <B::Inputs as Ports>::Wiring,
    outputs: <B::Outputs as Ports>::Wiring,
    id: BlockId,
}

impl<B: Block> Slot<B> {
    #[inline(always)]
    fn step(&mut self, wires: &mut Wires, scan: &mut Scan) {
        scan.enter(self.id);
        let inputs = B::Inputs::read(&self.inputs, wires);
        self.state.step(&self.coefficients, inputs, scan).write(&self.outputs, wires);
    }
}

pub(super) struct Slots<B: Block> {
    /// Most runs in a drive are one block. That needs no loop, and no second pointer to follow.
    lone: Option<Slot<B>>,
    row: Vec<Slot<B>>,
    /// Kept apart, since only a change of parameters needs them.
    periods: Vec<Period>,
}

impl<B: Block> Slots<B> {
    /// With room for so many members.
    pub fn new(count: usize) -> Self {
        let row = Vec::with_capacity(if count == 1 { 0 } else { count });
        Self { lone: None, row, periods: Vec::with_capacity(count) }
    }

    fn slots(&self) -> &[Slot<B>] {
        self.lone.as_ref().map_or(&self.row, std::slice::from_ref)
    }

    fn slots_mut(&mut self) -> &mut [Slot<B>] {
        self.lone.as_mut().map_or(&mut self.row, std::slice::from_mut)
    }

    fn prepare(&self, member: usize, values: &[Value]) -> Result<B::Coefficients, Refusal> {
        let (Some(slot), Some(period)) = (self.slots().get(member), self.periods.get(member)) else {
            return Err(Refusal::new(B::DECLARATION.name, "is not running"));
        };
        let new = B::prepare(B::params(values), Setup::new(*period, B::DECLARATION.inputs, slot.inputs.as_ref()))?;
        slot.state.admits(&new).map(|()| new)
    }

    #[inline(never)]
    fn run_row(row: &mut [Slot<B>], mut wires: Wires, scan: &mut Scan) {
        // Said once here, it need not be tested for each port.
        if !wires.0.is_empty() {
            row.iter_mut().for_each(|slot| slot.step(&mut wires, scan));
        }
    }
}

impl<B: Block> Store for Slots<B> {
    fn add(&mut self, member: Member) -> Result<(), Refusal> {
        let coefficients = B::prepare(B::params(member.values), member.setup())?;
        let mut state = B::default();
        state.start(&coefficients);
        let (inputs, outputs) = (B::Inputs::wiring(member.inputs), B::Outputs::wiring(member.outputs));
        let slot = Slot { state, coefficients, inputs, outputs, id: member.id };
        if self.row.capacity() == 0 {
            self.lone = Some(slot);
        } else {
            self.row.push(slot);
        }
        self.periods.push(member.period);
        Ok(())
    }

    fn run(&mut self, members: Range<usize>, wires: Wires, scan: &mut Scan) {
        Self::run_row(self.slots_mut().get_mut(members).unwrap_or_default(), wires, scan);
    }

    fn run_all(&mut self, mut wires: Wires, scan: &mut Scan) {
        match &mut self.lone {
            Some(slot) if !wires.0.is_empty() => slot.step(&mut wires, scan),
            _ => Self::run_row(&mut self.row, wires, scan),
        }
    }

    fn admits(&self, member: usize, values: &[Value]) -> Result<(), Refusal> {
        self.prepare(member, values).map(drop)
    }

    fn retune(&mut self, member: usize, values: &[Value]) {
        if let (Ok(new), Some(slot)) = (self.prepare(member, values), self.slots_mut().get_mut(member)) {
            slot.state.retune(&slot.coefficients, &new);
            slot.coefficients = new;
        }
    }

    fn track(&mut self, member: usize, applied: Signal) {
        if let Some(slot) = self.slots_mut().get_mut(member) {
            slot.state.track(applied);
        }
    }

    fn state(&mut self, member: usize) -> Option<&mut dyn Plain> {
        Some(&mut self.slots_mut().get_mut(member)?.state)
    }

    fn visit_wiring(&self, wire: &mut dyn FnMut(Wire)) {
        let ports = self.slots().iter().flat_map(|slot| slot.inputs.as_ref().iter().chain(slot.outputs.as_ref()));
        ports.copied().for_each(wire);
    }
}
