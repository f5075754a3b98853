//! The state of the compiler while it builds a design.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::Blueprint;
use super::constants::Setting;
use super::overrides::Override;
use super::units::Connection;
use crate::block::{BlockId, Kind, Library, Period, Value, Wire};
use crate::design::{Formula, Home, IO, Instance, Node, Outline, ParamId, Parameter, Pin, ScopeId, Stage};
use crate::syntax::Name;
use crate::text::{Problems, Span, fold};
use crate::{Design, Signal};

/// Where a pin gets its signal.
#[derive(Clone, Copy, Debug)]
pub(super) enum Feed {
    Wire(Wire),
    /// It has the same source as another pin.
    Pin(Pin),
    /// It comes from the name at this index of [`Builder::references`], which is looked up once every block exists.
    Reference(usize),
}

/// Where in the programs the builder is.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub scope: ScopeId,
    pub statement: usize,
    pub period: Period,
    pub task: usize,
    /// The drive that this is a part of.
    pub drive: Option<&'a str>,
}

pub(super) struct Builder<'a> {
    pub library: &'a Library,
    pub blueprint: &'a Blueprint,
    pub problems: &'a mut Problems,
    pub design: Design,
    /// The stages so far of the task, or of the gate, being filled.
    pub stages: Vec<Stage>,
    /// The source of each pin.
    pub feeds: Vec<Feed>,
    pub references: Vec<(ScopeId, Name)>,
    /// Parameters with no value because of an error. What follows from them is not reported.
    pub invalid: HashSet<ParamId>,
    pub literals: foldhash::HashMap<Signal, Wire>,
    /// For each task and `every=`, how many lines have been given a slot.
    pub slots_taken: HashMap<(usize, u32), u32>,
    pub overrides: Vec<Override>,
    /// The scopes whose rules are still to be made.
    pub sites_with_rules: Vec<Site<'a>>,
    /// The formulas that gave no finite number. They are reported unless a broken rule is the cause.
    pub not_finite: Vec<(Formula, Span)>,
    /// The text of every DEFINE, in order.
    pub define_extents: Vec<Span>,
    /// For each unit of the blueprint, its scope and the line that connects it.
    pub connections: Vec<Connection>,
    /// Whether this only checks the DEFINEs that nothing uses, without the programs around them.
    pub is_dry_run: bool,
}

impl<'a> Builder<'a> {
    pub fn new(library: &'a Library, blueprint: &'a Blueprint, kinds: Vec<Kind>, problems: &'a mut Problems) -> Self {
        let sources = blueprint.sources.clone();
        let tasks = blueprint.tasks.clone();
        let mut builder = Self {
            library,
            blueprint,
            problems,
            design: Design { sources, tasks, kinds, wire_count: 1, ..Design::default() },
            stages: Vec::new(),
            feeds: Vec::new(),
            references: Vec::new(),
            invalid: HashSet::new(),
            literals: Default::default(),
            slots_taken: HashMap::new(),
            overrides: Vec::new(),
            sites_with_rules: Vec::new(),
            not_finite: Vec::new(),
            define_extents: Vec::new(),
            connections: Vec::new(),
            is_dry_run: false,
        };
        for channel in &blueprint.channels {
            builder.add_channel(&channel.name, channel.usage, channel.on_card);
        }
        builder.design.nodes =
            blueprint.nodes.iter().map(|name| Node { name: name.clone(), ok: builder.add_wire() }).collect();
        for tag in &blueprint.status_tags {
            let wire = builder.add_wire();
            builder.design.status_wires.insert(fold(&tag.name).into(), wire);
            builder.design.status_tags.push((tag.clone(), wire));
        }
        builder
    }

    /// Flattens and links the blueprint, whose programs and units have these outlines.
    pub fn build(mut self, programs: &[Arc<Outline>], units: &[Option<Arc<Outline>>]) -> Design {
        let blueprint = self.blueprint;
        // Units come first, so that programs can work out parameters from theirs.
        let mut unit_stages = Vec::new();
        for (unit, outline) in blueprint.units.iter().zip(units) {
            self.add_unit(unit, outline.as_ref());
            unit_stages.push((unit.task, std::mem::take(&mut self.stages)));
        }
        for (program, outline) in blueprint.programs.iter().zip(programs) {
            let home = Home::Root(program.name.text.clone());
            let site = self.add_scope(self.site_of(program.task), outline, home, &[], Vec::new());
            self.name_root(&program.name, site.scope);
            self.flatten(site);
            self.design.tasks[program.task].stages.append(&mut self.stages);
        }
        for (task, mut stages) in unit_stages {
            self.design.tasks[task].stages.append(&mut stages);
        }
        self.warn_of_unconnected_units();
        for drive in self.design.drives.clone() {
            self.add_interlock(drive);
        }
        self.link();
        if !blueprint.nodes.is_empty() {
            self.place_channels();
            self.refuse_distant_partners();
        }
        self.design
    }

    /// Flattens DEFINEs with their parameters unknown, for the errors that do not depend on them.
    pub fn dry_run(mut self, defines: &[Arc<Outline>]) {
        self.is_dry_run = true;
        for outline in defines.iter().filter(|_| !self.blueprint.tasks.is_empty()) {
            let unknown = outline.body.params.iter().map(|param| Some(Setting::Unknown(param.name.span))).collect();
            let site =
                self.add_scope(self.site_of(0), outline, Home::Root(outline.body.name.text.clone()), &[], unknown);
            self.flatten(site);
        }
        self.link();
    }

    /// The site at the top of a task, where [`add_scope`](Self::add_scope) can start a program.
    pub fn site_of(&self, task: usize) -> Site<'a> {
        Site { scope: ScopeId::default(), statement: 0, period: self.blueprint.tasks[task].period, task, drive: None }
    }

    pub fn name_root(&mut self, name: &Name, scope: ScopeId) {
        if name.is(IO) || self.design.roots.insert(fold(&name.text).into(), scope).is_some() {
            let cure = "tags start with the name of a program or a drive, or with `io`, so each needs its own";
            self.problems.error(name.span, format!("the name `{name}` is taken"), cure);
        }
    }

    pub fn add_wire(&mut self) -> Wire {
        self.design.wire_count += 1;
        Wire(self.design.wire_count as u32 - 1)
    }

    pub fn add_param(&mut self, owner: Option<BlockId>, value: Value, span: Span) -> ParamId {
        self.design.params.push(Parameter { owner, mirror: None, fixed: false, span });
        self.design.values.push(value);
        ParamId::new(self.design.params.len() - 1)
    }

    /// Adds a block with new wires for its outputs. Its parameters must be added next.
    pub fn add_block(&mut self, site: Site, kind: usize, inputs: &[Feed]) -> BlockId {
        let block = BlockId(self.design.instances.len() as u32);
        self.design.instances.push(Instance {
            kind,
            scope: site.scope,
            statement: site.statement,
            period: site.period,
            first_pin: self.feeds.len(),
            first_param: ParamId::new(self.design.params.len()),
            partner: None,
        });
        self.feeds.extend(inputs);
        for _ in self.design.kinds[kind].declaration.outputs {
            let wire = self.add_wire();
            self.feeds.push(Feed::Wire(wire));
        }
        self.stages.push(Stage::Block(block));
        block
    }

    pub fn refer(&mut self, scope: ScopeId, name: &Name) -> Feed {
        self.references.push((scope, name.clone()));
        Feed::Reference(self.references.len() - 1)
    }
}
