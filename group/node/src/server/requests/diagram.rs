//! The lines of a program, a drive or a user block, as blocks and wires.

use std::collections::HashMap;

use tautline_api::{Diagram, DiagramBlock, GetDiagram, Pin, Reason, Refusal};
use tautline_fbd::design::Item;
use tautline_fbd::syntax::{Arg, Call, Statement, What};

use crate::base::{Design, Expr, ScopeId, Tag, Term};
use crate::server::{Context, Handler, Handlers};

inventory::submit!(Handlers(|| vec![Handler::read(diagram)]));

async fn diagram(cx: &Context<'_>, GetDiagram { path }: GetDiagram) -> Result<Diagram, Refusal> {
    let project = cx.runtime.project();
    let design = &project.design;
    match design.find_scope(&path) {
        Some(scope) => {
            let first = design.body(scope).statements.first().map(|line| line.label.span.file);
            let file = project.files.iter().find(|file| Some(file.id) == first).map(|file| file.path.clone());
            Ok(Diagram { file: file.unwrap_or_default(), blocks: Sheet { design, path: &path }.blocks(scope) })
        }
        None if path.is_empty() => Ok(Diagram {
            file: String::new(),
            blocks: design.roots().into_iter().map(|root| root_block(design, root)).collect(),
        }),
        None => Err(Refusal::new(Reason::UnknownTag, format!("there is no program, drive or user block `{path}`"))),
    }
}

fn root_block(design: &Design, root: ScopeId) -> DiagramBlock {
    let define = &*design.body(root).name.text;
    let kind = if define.is_empty() { "program" } else { define }.into();
    DiagramBlock { name: design.scope_name(root), kind, opens: true, ..DiagramBlock::default() }
}

/// The names of a block type's ports and parameters.
#[derive(Default)]
struct Ports<'a> {
    inputs: Vec<&'a str>,
    outputs: Vec<&'a str>,
    parameters: Vec<&'a str>,
}

struct Sheet<'a> {
    design: &'a Design,
    path: &'a str,
}

impl Sheet<'_> {
    fn blocks(&self, scope: ScopeId) -> Vec<DiagramBlock> {
        let lines = self.design.body(scope).statements.iter().zip(self.design.items(scope));
        // Charts and ladders make lines of their own, which are in no file.
        let lines = lines.filter(|(line, _)| !line.label.text.starts_with("__"));
        let mut blocks: Vec<DiagramBlock> = lines.map(|(line, item)| self.block(line, item)).collect();
        // One output has several names, and a console joins pins whose tags are spelt alike.
        let mut spellings: HashMap<Tag, String> = HashMap::new();
        for (block, pin) in blocks.iter().flat_map(|block| block.outputs.iter().map(move |pin| (block, pin))) {
            let tag = pin.tag.clone().unwrap_or_default();
            let names = [&tag, &format!("{}.{}", block.name, pin.name)];
            for found in names.map(|name| self.design.find(name)).into_iter().flatten() {
                spellings.entry(found).or_insert_with(|| tag.clone());
            }
        }
        for tag in blocks.iter_mut().flat_map(|block| &mut block.inputs).filter_map(|pin| pin.tag.as_mut()) {
            if let Some(spelling) = self.design.find(tag).ok().and_then(|found| spellings.get(&found)) {
                tag.clone_from(spelling);
            }
        }
        blocks
    }

    fn block(&self, line: &Statement, item: Item) -> DiagramBlock {
        let name = self.within(&line.label.text);
        let (opens, number) = (matches!(item, Item::Scope(_)), self.design.sources().line_number(line.label.span));
        let mut block = DiagramBlock { name, opens, line: number, ..DiagramBlock::default() };
        match &line.what {
            What::Call(call) => self.fill_call(&mut block, call, &self.ports(item)),
            What::Assignment(expr) => {
                block.kind = format!("= {}", self.text(expr));
                block.outputs.push(Pin { name: "out".into(), tag: Some(block.name.clone()), text: String::new() });
                for name in expr.names() {
                    let is_new = !block.inputs.iter().any(|pin| name.is(&pin.name));
                    if let Some(tag) = self.source(&name.text).filter(|_| is_new) {
                        block.inputs.push(Pin { name: name.to_string(), tag: Some(tag), text: String::new() });
                    }
                }
            }
            What::Broken => {}
        }
        block
    }

    fn fill_call(&self, block: &mut DiagramBlock, call: &Call, ports: &Ports) {
        let own = |port: &str| self.existing(format!("{}.{port}", block.name));
        let input = |name: &str, expr: Option<&Expr>| {
            let tag = expr.and_then(|expr| match expr.as_term() {
                Some(Term::Name(source)) => self.source(&source.text),
                Some(_) => None,
                None => own(name),
            });
            Pin { name: name.into(), tag, text: expr.map(|expr| self.text(expr)).unwrap_or_default() }
        };
        // An input that is left out is drawn only where it keeps the places of later ones.
        let ported = ports.inputs.iter().enumerate();
        let mut inputs: Vec<Pin> = ported.map(|(place, name)| input(name, given(&call.inputs, place, name))).collect();
        let by_position = call.inputs.iter().filter(|arg| arg.name.is_none()).count();
        inputs.truncate(inputs.iter().rposition(|pin| !pin.text.is_empty()).map_or(by_position, |last| last + 1));
        let when = given(&call.inputs, usize::MAX, "when").filter(|_| !ports.inputs.contains(&"when"));
        inputs.extend(when.map(|when| input("when", Some(when))));

        let pin = |name: &&str| Pin { name: (*name).into(), tag: own(name), text: String::new() };
        let mut outputs: Vec<Pin> = ports.outputs.iter().map(pin).collect();
        if let Some(first) = outputs.first_mut() {
            first.tag = Some(block.name.clone());
        }
        block.inputs = inputs;
        block.outputs = outputs;
        block.parameters = ports.parameters.iter().map(pin).collect();
        block.kind = call.type_name.text.to_uppercase();
    }

    fn ports(&self, item: Item) -> Ports<'_> {
        match item {
            Item::Block(block) => {
                let declaration = self.design.kind(block).declaration;
                let [inputs, outputs] = [declaration.inputs, declaration.outputs]
                    .map(|ports| ports.iter().filter(|port| !port.is_hidden()).map(|port| port.name).collect());
                Ports { inputs, outputs, parameters: declaration.params.iter().map(|param| param.name).collect() }
            }
            Item::Scope(scope) => {
                let body = self.design.body(scope);
                let [inputs, parameters] = [&body.inputs, &body.params]
                    .map(|formals| formals.iter().map(|formal| &*formal.name.text).collect());
                Ports { inputs, outputs: body.outputs.iter().map(|output| &*output.name.text).collect(), parameters }
            }
            Item::Constant(_) | Item::Broken => Ports::default(),
        }
    }

    /// The tag of a name as a line of this sheet writes it: its own label, or else another program's.
    fn source(&self, name: &str) -> Option<String> {
        self.existing(self.within(name)).or_else(|| self.existing(name.into()))
    }

    fn within(&self, name: &str) -> String {
        if self.path.is_empty() { name.into() } else { format!("{}.{name}", self.path) }
    }

    fn existing(&self, tag: String) -> Option<String> {
        self.design.find(&tag).is_ok().then_some(tag)
    }

    fn text(&self, expr: &Expr) -> String {
        self.design.sources().slice(expr.span).split_whitespace().collect::<Vec<_>>().join(" ")
    }
}

/// What a call gives for a port, by its place or by its name.
fn given<'a>(args: &'a [Arg], place: usize, name: &str) -> Option<&'a Expr> {
    let named = || args.iter().find(|arg| arg.name.as_ref().is_some_and(|own| own.is(name)));
    args.get(place).filter(|arg| arg.name.is_none()).or_else(named).map(|arg| &arg.value)
}
