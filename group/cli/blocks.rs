//! `tautline blocks`

use std::io::{self, Write};

use anyhow::{Result, anyhow};
use clap::Args;
use tautline_fbd::block::{Declaration, Library, ParamKind, ParamSpec, Port};
use tautline_fbd::text::closest;

/// Show the block reference
#[derive(Args)]
pub struct Blocks {
    /// One block to show in full
    name: Option<String>,
    /// Print the whole reference as Markdown
    #[arg(long, conflicts_with = "name")]
    markdown: bool,
}

impl Blocks {
    pub fn run(self, library: &Library) -> Result<()> {
        let text = match &self.name {
            Some(name) => entry(find(library, name)?),
            None if self.markdown => markdown(library),
            None => overview(library),
        };
        Ok(io::stdout().write_all(text.as_bytes())?)
    }
}

fn find(library: &Library, name: &str) -> Result<&'static Declaration> {
    library.find(name).map(|kind| kind.declaration).ok_or_else(|| {
        let meant = closest(name, library.kinds().map(|kind| kind.declaration.name));
        let cure = meant.map_or("`tautline blocks` lists them".into(), |meant| format!("did you mean `{meant}`?"));
        anyhow!("there is no block `{name}`; {cure}")
    })
}

fn overview(library: &Library) -> String {
    let mut text = String::new();
    for family in library.families() {
        text += &format!("{}\n", family.title);
        for kind in &family.kinds {
            let paragraph = doc(kind.declaration).split("\n\n").next().unwrap_or_default().replace('\n', " ");
            let sentence = paragraph.split_inclusive(". ").next().unwrap_or_default().trim_end();
            text += &format!("  {:<14} {sentence}\n", kind.declaration.name);
        }
        text += "\n";
    }
    text + "`tautline blocks NAME` shows one in full.\n"
}

fn entry(block: &Declaration) -> String {
    let mut text = format!("{}\n\n{}\n\n", signature(block), doc(block).replace("```text\n", "").replace("```", ""));
    let rows = rows(block);
    let width = rows.iter().map(|[name, ..]| name.len()).max().unwrap_or(0);
    for [name, role, meaning] in rows {
        text += &format!("{}\n", format!("  {name:<width$}  {role:<9}  {meaning}").trim_end());
    }
    text
}

fn markdown(library: &Library) -> String {
    let mut text = String::from(
        "# Blocks\n\n\
         This page is written by `tautline blocks --markdown` from the blocks' declarations.\n\n\
         A block's form is `TYPE [inputs; parameters] -> outputs`. What follows a `|` is reached by name only, and\n\
         `name=value` is a default. [The language](language.md) says how to write them.\n\n",
    );
    for family in library.families() {
        let names = family.kinds.iter().map(|kind| kind.declaration.name);
        let links: Vec<String> = names.map(|name| format!("[{name}](#{})", name.to_lowercase())).collect();
        text += &format!("- **{}:** {}\n", family.title, links.join(", "));
    }
    for family in library.families() {
        text += &format!("\n## {}\n", family.title);
        for block in family.kinds.iter().map(|kind| kind.declaration) {
            text += &format!("\n### {}\n\n`{}`\n\n{}\n", block.name, signature(block), doc(block));
            let described = rows(block).into_iter().filter(|[.., meaning]| !meaning.is_empty());
            let described: String = described
                .map(|[name, role, meaning]| format!("| `{name}` | {role} | {} |\n", meaning.replace('|', "\\|")))
                .collect();
            if !described.is_empty() {
                text += &format!("\n| Name | Is | Meaning |\n|---|---|---|\n{described}");
            }
        }
    }
    text
}

fn doc(block: &Declaration) -> String {
    block.doc.lines().map(|line| line.strip_prefix(' ').unwrap_or(line)).collect::<Vec<_>>().join("\n")
}

/// The block's form, as `TYPE [inputs; parameters] -> outputs`.
fn signature(block: &Declaration) -> String {
    fn list(items: impl Iterator<Item = (&'static str, Option<&'static str>)>, positional: usize) -> String {
        let shown = items.filter(|(name, _)| !name.starts_with('_')).enumerate().map(|(place, (name, default))| {
            let default = default.map(|value| format!("={}", value.trim_matches('"'))).unwrap_or_default();
            format!("{}{name}{default}", if place == positional { "| " } else { "" })
        });
        shown.collect::<Vec<_>>().join(" ")
    }
    let ports = |ports: &'static [Port]| ports.iter().map(|port| (port.name, port.default));
    let params = list(block.params.iter().map(|param| (param.name, param.default)), block.positional_params);
    let within = format!("{}; {params}", list(ports(block.inputs), block.positional_inputs));
    format!("{} [{}] -> {}", block.name, within.trim_end(), list(ports(block.outputs), block.positional_outputs))
}

/// The name, role and meaning of each port and parameter.
fn rows(block: &Declaration) -> Vec<[String; 3]> {
    let ports = |ports: &'static [Port], role: &'static str| {
        let shown = ports.iter().filter(|port| !port.is_hidden());
        shown.map(move |port| [port.name.into(), role.into(), port.doc.trim().into()])
    };
    let params = block.params.iter().map(|param| [param.name.into(), "parameter".into(), meaning(param)]);
    ports(block.inputs, "input").chain(params).chain(ports(block.outputs, "output")).collect()
}

/// A parameter's description, followed in brackets by its unit and the values that it allows.
fn meaning(param: &ParamSpec) -> String {
    let mut facts: Vec<String> =
        param.bounds.iter().map(|bound| format!("{} {}", bound.relation, bound.limit)).collect();
    if !param.unit.is_empty() {
        facts.insert(0, param.unit.into());
    }
    match param.kind {
        ParamKind::Choice(words) => facts.push(words.join(" or ")),
        ParamKind::Count => facts.push("a whole number".into()),
        ParamKind::Flag => facts.push("0 or 1".into()),
        _ => {}
    }
    if param.optional {
        facts.push("optional".into());
    }
    let facts = if facts.is_empty() { String::new() } else { format!(" ({})", facts.join(", ")) };
    format!("{}{facts}", param.doc.trim()).trim().into()
}
