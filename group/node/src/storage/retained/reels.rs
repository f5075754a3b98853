//! The simulated machine's reels over a restart.
//!
//! A controller retains its reels' diameters, as real reels stay on the machine. So the simulated ones must stay too.
//! The node that has the plant keeps their radii with its retained values, whichever node has the diameters.

use serde::{Deserialize, Serialize};

use super::in_file;
use crate::base::{
    BlockId, Change, Design, Engine, ParamId, Real, Report, StateCopy, Values, Wire, fold, log, parse_number,
    show_number,
};
use crate::project::Project;

/// A simulated reel, as a run left it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RetainedReel {
    block: String,
    /// The radius, in metres.
    radius: String,
    /// The `radius0` that the files gave it. Once they give another, that wins.
    in_file: Option<String>,
}

/// A REEL of the plant, with its output `radius` and two of its parameters.
struct Reel {
    block: BlockId,
    name: String,
    radius: Wire,
    radius0: ParamId,
    core: ParamId,
}

/// The reels that this node simulates.
fn reels(project: &Project) -> Vec<Reel> {
    let design = &project.design;
    let reel = |block: BlockId| {
        let name = design.block_name(block);
        let tag = |port: &str| design.find(&format!("{name}.{port}")).ok();
        let (radius, radius0, core) = (tag("radius")?.wire()?, tag("radius0")?.param()?, tag("core")?.param()?);
        Some(Reel { block, name, radius, radius0, core })
    };
    let is_own_reel =
        |block: &BlockId| design.kind(*block).declaration.name == "REEL" && design.block_node(*block) == project.node;
    design.blocks().filter(is_own_reel).filter_map(reel).collect()
}

/// Whether a program retains the size of a reel, as the library's DIAMETER does. One that does not starts from its
/// presets, and needs fresh reels.
fn retains_a_diameter(design: &Design) -> bool {
    design.retained().states.iter().any(|block| {
        let name = design.block_name(*block);
        ["diameter", "radius"].iter().any(|word| fold(&name).contains(word))
    })
}

/// The reels as they are now.
pub(crate) fn take(project: &Project, values: &Values) -> Vec<RetainedReel> {
    let kept = |reel: Reel| {
        // The output is 0 until the plant's first scan.
        let radius = Some(Real::from(values.signal(reel.radius))).filter(|radius| !radius.is_zero());
        let radius = radius.or(values.params[reel.radius0.index()])?;
        let in_file = in_file(&project.design, reel.radius0);
        Some(RetainedReel { block: reel.name, radius: show_number(radius), in_file })
    };
    reels(project).into_iter().filter_map(kept).collect()
}

/// Gives the reels the radii that they had, at rest, and says how to get fresh ones. It is for a warm start.
pub(crate) fn restore(kept: &[RetainedReel], project: &Project, engine: &mut Engine) -> Result<(), Report> {
    let (design, reels) = (&project.design, reels(project));
    if reels.is_empty() || design.retained().states.is_empty() {
        return Ok(());
    }
    let kept = if retains_a_diameter(design) { kept } else { &[] };
    // Setting `radius0` here would make it a changed setting. So it is set in a spare engine, whose state is taken.
    let mut scratch = Engine::new(design)?;
    let (mut restored, mut fresh) = (Vec::new(), Vec::new());
    for reel in reels {
        let own = kept.iter().find(|kept| kept.block == reel.name && kept.in_file == in_file(design, reel.radius0));
        let core = design.values()[reel.core.index()].unwrap_or_default();
        // A reel that has run out is a layer smaller than its core.
        let radius = own.and_then(|kept| parse_number(&kept.radius)).map(|radius| radius.max(core));
        let is_taken =
            |radius: &Real| scratch.apply(&mut [Change { param: reel.radius0, value: Some(*radius) }]).is_ok();
        let Some(radius) = radius.filter(is_taken) else {
            fresh.push(reel.name);
            continue;
        };
        let mut copy = StateCopy::new(design, &[reel.block]);
        copy.take(&mut scratch);
        for (block, words) in copy.states() {
            engine.restore_state(block, words);
        }
        engine.write(reel.radius, radius.to_signal());
        restored.push(format!("{} {:.3} m", reel.name, 2.0 * radius.to_f64()));
    }
    if !restored.is_empty() {
        let cure = "If the controller was given others, a start trips: load these, or run with --cold for fresh reels";
        log!(INFO, "note: the simulated reels keep their diameters: {}. {cure}", restored.join(", "));
    }
    if !fresh.is_empty() {
        let cure = "A retained diameter that no longer fits gives a false web break: run with --cold";
        log!(WARN, "these simulated reels are fresh, and the retained values are not: {}. {cure}", fresh.join(", "));
    }
    Ok(())
}
