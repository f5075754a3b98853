//! An engine as one node of several.

use super::Engine;
use crate::Design;
use crate::block::{Wire, Wires};
use crate::num::{is_true, truth};

/// An [`Interlock`](crate::design::Interlock), ready to run.
pub(super) struct Guard {
    requested: Wire,
    closed: Wire,
    enable: Wire,
    /// The `ok` of each node that the drive depends on.
    needs: Box<[Wire]>,
}

impl Engine {
    /// Removes all but one node's tasks and channels, before the first scan. A link must then write the wires that
    /// [cross](Design::crossings) to that node, and [`guard_drives`](Self::guard_drives) must follow on each tick.
    pub fn keep_node(&mut self, design: &Design, node: usize) {
        let Some(own) = design.nodes().get(node) else { return };
        self.write(own.ok, truth(true));
        for (task, _) in self.tasks.iter_mut().zip(design.tasks()).filter(|(_, task)| task.node != node) {
            task.steps = Box::default();
        }
        let wire_nodes = design.wire_nodes();
        let is_own = |wire: Wire| wire_nodes[wire.index()] == Some(node);
        self.direct_inputs = self.direct_inputs.iter().copied().filter(|(_, image)| is_own(*image)).collect();
        for channel in design.channels().iter().filter(|channel| channel.node != node) {
            self.write(channel.ok, truth(false));
        }
        let guards = design.interlocks.iter().filter(|lock| is_own(lock.enable)).map(|lock| Guard {
            requested: design.wire(lock.requested),
            closed: lock.closed,
            enable: lock.enable,
            needs: design.required_nodes(lock, &wire_nodes),
        });
        self.guards = guards.collect();
    }

    /// Takes `enable` from the drives that have lost a node they depend on, until it is asked for anew.
    #[inline]
    pub fn guard_drives(&mut self) {
        let mut wires = Wires(&mut self.machine.values.signals);
        for guard in &self.guards {
            let [requested, was_closed] = [guard.requested, guard.closed].map(|wire| is_true(wires.get(wire)));
            let closed = (was_closed || !requested) && guard.needs.iter().all(|ok| is_true(wires.get(*ok)));
            wires.set(guard.closed, truth(closed));
            wires.set(guard.enable, truth(closed && requested));
        }
    }
}
