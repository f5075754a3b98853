//! Compiles files to a [`Design`], and reports every error in one pass.
//!
//! 1. [`syntax::parse`] reads each file.
//! 2. [`outlines`] finds each body's block types, and refuses what would be too big before any of it is made.
//! 3. [`flatten`] makes the blocks, with [`arguments`], [`constants`], [`signals`] and [`channels`].
//! 4. [`link`] joins the wires, holds the values to their [`rules`], has each block check its parameters, and finds
//!    the [`commands`].

mod arguments;
mod blueprint;
mod builder;
mod channels;
mod commands;
mod constants;
mod flatten;
mod link;
mod nodes;
mod outlines;
mod overrides;
mod rules;
mod sequence;
mod signals;
mod units;

use std::collections::HashMap;
use std::sync::Arc;

pub use blueprint::{Blueprint, ChannelDeclaration, Program, Unit, UnitSetting};

use self::builder::Builder;
use self::outlines::Outlines;
use crate::block::Library;
use crate::design::Outline;
use crate::syntax::{self, AnnotationsByBody, File, MAX_BLOCKS};
use crate::text::{FileId, Report, Span};
use crate::{Design, Engine};

/// The limit on [`Outline::overhead`]. It stops user blocks that multiply without holding any block.
const MAX_OVERHEAD: u64 = 8_000_000;

/// Checks and flattens all the programs of a blueprint.
pub fn compile(library: &Library, mut blueprint: Blueprint) -> Result<Design, Report> {
    let mut problems = std::mem::take(&mut blueprint.problems);
    let mut files: HashMap<FileId, File> = HashMap::new();
    let mut annotations = AnnotationsByBody::new();
    for file in blueprint.files() {
        files.entry(file).or_insert_with(|| {
            let (parsed, own) = syntax::parse_annotated(&blueprint.sources, file, &mut problems);
            annotations.extend(own);
            parsed
        });
    }
    if problems.has_given_up() {
        return Err(problems.report(&blueprint.sources));
    }

    let mut outlines = Outlines::new(library, &blueprint, &files, &annotations, &mut problems);
    let programs: Vec<Arc<Outline>> = blueprint.programs.iter().map(|program| outlines.of_program(program)).collect();
    let units: Vec<Option<Arc<Outline>>> = blueprint.units.iter().map(|unit| outlines.of_unit(unit)).collect();
    let unused = outlines.of_unused_defines();
    let kinds = outlines.into_kinds();

    if let Some((span, message)) = too_big(programs.iter().chain(units.iter().flatten())) {
        problems.error(span, message, "look for user blocks that each use the next many times");
        return Err(problems.report(&blueprint.sources));
    }
    if too_big(unused.iter()).is_none() {
        Builder::new(library, &blueprint, kinds.clone(), &mut problems).dry_run(&unused);
    }
    let mut builder = Builder::new(library, &blueprint, kinds, &mut problems);
    builder.define_extents = annotations.values().filter_map(|body| body.extent).collect();
    builder.define_extents.sort();
    let mut design = builder.build(&programs, &units);
    if problems.has_errors() {
        return Err(problems.report(&blueprint.sources));
    }
    design.warnings = problems.report(&blueprint.sources).problems;
    // Blocks that form one system are checked against each other as they are put together.
    if design.kinds.iter().any(|kind| kind.ordered) {
        Engine::new(&design)?;
    }
    Ok(design)
}

/// The biggest line of the outline that takes the total over a limit, and which limit that is.
fn too_big<'a>(outlines: impl Iterator<Item = &'a Arc<Outline>>) -> Option<(Span, String)> {
    let (mut blocks, mut overhead) = (0u64, 0u64);
    for outline in outlines {
        (blocks, overhead) = (blocks.saturating_add(outline.blocks), overhead.saturating_add(outline.overhead));
        let message = if blocks > MAX_BLOCKS {
            "this flattens to more than 1,000,000 blocks"
        } else if overhead > MAX_OVERHEAD {
            "this flattens to millions of user blocks and parameters, more than 1,000,000 blocks could need"
        } else {
            continue;
        };
        let lines = outline.body.statements.iter().zip(&outline.callees);
        let biggest = lines.max_by_key(|(_, callee)| outlines::size_of(callee));
        return Some((biggest.map_or(outline.body.name.span, |(line, _)| line.label.span), message.into()));
    }
    None
}
