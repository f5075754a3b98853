//! The store of ordinary blocks: one run of one type, side by side, so that it is one tight loop.

use std::ops::Range;
use std::{iter, slice};

use super::{Block, BlockId, Member, Period, Ports, Refusal, Scan, Setup, Store, Value, Wire, Wires};
use crate::Signal;
use crate::plain::Plain;

struct Slot<B: Block> {
    state: B,
    inputs: <B::Inputs as Ports>::Wiring,
    outputs: <B::Outputs as Ports>::Wiring,
    id: BlockId,
}

impl<B: Block> Slot<B> {
    #[inline(always)]
    fn run(&mut self, c: &B::Coefficients, on_time: bool, wires: &mut Wires, scan: &mut Scan) {
        if !B::HAS_SHORTCUT {
            return self.step(c, wires, scan);
        }
        match on_time.then(|| self.state.shortcut(c, B::Inputs::read(&self.inputs, wires))) {
            Some(Some(outputs)) => outputs.write(&self.outputs, wires),
            _ => self.step_out_of_line(c, Wires(wires.0), scan),
        }
    }

    /// Runs the full step. It is kept out of line, so that the shortcut has the registers to itself.
    #[cold]
    #[inline(never)]
    fn step_out_of_line(&mut self, c: &B::Coefficients, mut wires: Wires, scan: &mut Scan) {
        self.step(c, &mut wires, scan);
    }

    #[inline(always)]
    fn step(&mut self, c: &B::Coefficients, wires: &mut Wires, scan: &mut Scan) {
        scan.enter(self.id);
        let inputs = B::Inputs::read(&self.inputs, wires);
        self.state.step(c, inputs, scan).write(&self.outputs, wires);
    }
}

pub(super) struct Slots<B: Block> {
    /// Set where the run is one block, as most in a drive are. That needs no loop, and no second pointer to follow.
    single: Option<(Slot<B>, B::Coefficients)>,
    row: Vec<Slot<B>>,
    /// The coefficients of each slot in `row`.
    coefficients: Vec<B::Coefficients>,
    /// Whether those are all the same, as for the copies of one user block. A scan then reads only the first, which
    /// halves the memory that it goes through.
    same_coefficients: bool,
    /// The period of each member. They are kept apart, since only a change of parameters needs them.
    periods: Vec<Period>,
}

impl<B: Block> Slots<B> {
    /// An empty store with room for so many members.
    pub fn new(count: usize) -> Self {
        let in_row = if count == 1 { 0 } else { count };
        let (row, coefficients) = (Vec::with_capacity(in_row), Vec::with_capacity(in_row));
        Self { single: None, row, coefficients, same_coefficients: true, periods: Vec::with_capacity(count) }
    }

    fn members(&self) -> (&[Slot<B>], &[B::Coefficients]) {
        match &self.single {
            Some((slot, c)) => (slice::from_ref(slot), slice::from_ref(c)),
            None => (&self.row, &self.coefficients),
        }
    }

    fn members_mut(&mut self) -> (&mut [Slot<B>], &mut [B::Coefficients]) {
        match &mut self.single {
            Some((slot, c)) => (slice::from_mut(slot), slice::from_mut(c)),
            None => (&mut self.row, &mut self.coefficients),
        }
    }

    fn prepare(&self, member: usize, values: &[Value]) -> Result<B::Coefficients, Refusal> {
        let (Some(slot), Some(period)) = (self.members().0.get(member), self.periods.get(member)) else {
            return Err(Refusal::new(B::DECLARATION.name, "is not running"));
        };
        let new = B::prepare(B::params(values), Setup::new(*period, B::DECLARATION.inputs, slot.inputs.as_ref()))?;
        slot.state.admits(&new).map(|()| new)
    }

    #[inline(never)]
    fn run_row(row: &mut [Slot<B>], coefficients: &[B::Coefficients], wires: Wires, scan: &mut Scan) {
        Self::run_each(iter::zip(row, coefficients), wires, scan);
    }

    #[inline(never)]
    fn run_with_same_coefficients(row: &mut [Slot<B>], c: &B::Coefficients, wires: Wires, scan: &mut Scan) {
        Self::run_each(row.iter_mut().map(|slot| (slot, c)), wires, scan);
    }

    #[inline(always)]
    fn run_each<'a>(
        members: impl Iterator<Item = (&'a mut Slot<B>, &'a B::Coefficients)>,
        mut wires: Wires,
        scan: &mut Scan,
    ) {
        // This test is made once here, so that the compiler can leave it out for each port.
        if !wires.0.is_empty() {
            let on_time = scan.ticks == 1;
            for (slot, c) in members {
                slot.run(c, on_time, &mut wires, scan);
            }
        }
    }
}

impl<B: Block> Store for Slots<B> {
    fn add(&mut self, member: Member) -> Result<(), Refusal> {
        let coefficients = B::prepare(B::params(member.values), member.setup())?;
        let mut state = B::default();
        state.start(&coefficients);
        let (inputs, outputs) = (B::Inputs::wiring(member.inputs), B::Outputs::wiring(member.outputs));
        let slot = Slot { state, inputs, outputs, id: member.id };
        if self.row.capacity() == 0 {
            self.single = Some((slot, coefficients));
        } else {
            self.row.push(slot);
            self.coefficients.push(coefficients);
        }
        self.same_coefficients &= member.is_like_first;
        self.periods.push(member.period);
        Ok(())
    }

    fn run(&mut self, members: Range<usize>, wires: Wires, scan: &mut Scan) {
        let (row, coefficients) = self.members_mut();
        if let (Some(row), Some(coefficients)) = (row.get_mut(members.clone()), coefficients.get(members)) {
            Self::run_row(row, coefficients, wires, scan);
        }
    }

    fn run_all(&mut self, wires: Wires, scan: &mut Scan) {
        match (&mut self.single, self.coefficients.first()) {
            (Some((slot, c)), _) => Self::run_each(iter::once((slot, &*c)), wires, scan),
            (_, Some(c)) if B::HAS_SHORTCUT && self.same_coefficients => {
                Self::run_with_same_coefficients(&mut self.row, c, wires, scan)
            }
            _ => Self::run_row(&mut self.row, &self.coefficients, wires, scan),
        }
    }

    fn admits(&self, member: usize, values: &[Value]) -> Result<(), Refusal> {
        self.prepare(member, values).map(drop)
    }

    fn retune(&mut self, member: usize, values: &[Value]) {
        let Ok(new) = self.prepare(member, values) else { return };
        self.same_coefficients = false;
        let (row, coefficients) = self.members_mut();
        if let (Some(slot), Some(old)) = (row.get_mut(member), coefficients.get_mut(member)) {
            slot.state.retune(old, &new);
            *old = new;
        }
    }

    fn track(&mut self, member: usize, applied: Signal) {
        if let Some(slot) = self.members_mut().0.get_mut(member) {
            slot.state.track(applied);
        }
    }

    fn state(&mut self, member: usize) -> Option<&mut dyn Plain> {
        Some(&mut self.members_mut().0.get_mut(member)?.state)
    }

    fn visit_wiring(&self, wire: &mut dyn FnMut(Wire)) {
        let ports = self.members().0.iter().flat_map(|slot| slot.inputs.as_ref().iter().chain(slot.outputs.as_ref()));
        for port in ports {
            wire(*port);
        }
    }
}
