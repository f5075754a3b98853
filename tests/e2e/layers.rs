//! The top-level modules of every crate form layers: none of them depends, even through others, on itself.
//!
//! A module depends on another if its code names a path into it. A name that the crate's root re-exports counts as the
//! module that defines it, and an item that the root itself defines counts as everything that the item names. Code
//! under `#[cfg(test)]` is left out.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use syn::visit::{self, Visit};
use syn::{Attribute, ImplItem, Item, Meta, Type, UseTree, Visibility};

/// A path in the source that starts at the crate's root, or may do so.
struct Reference {
    /// The first name below the root: `a` in `crate::a::b`.
    name: String,
    /// The file and line, as `src/a.rs:12`.
    place: String,
    kind: Kind,
}

enum Kind {
    /// The path starts with `crate`, or with enough of `super` to reach the root.
    Rooted,
    /// The path has no such prefix, so it reaches the root only from the root itself or after `use crate::*`.
    Relative { is_single_name: bool },
    /// A macro is called by its name alone.
    MacroCall,
}

/// What the source of one crate defines and names.
#[derive(Default)]
struct Source {
    modules: BTreeSet<String>,
    /// The references in each top-level module.
    in_module: BTreeMap<String, Vec<Reference>>,
    /// The references in each item that the root defines.
    in_root_item: BTreeMap<String, Vec<Reference>>,
    /// Each name that the root imports, with the first name of the path that it comes from.
    root_imports: BTreeMap<String, String>,
    /// The top-level modules from which the root imports `*`.
    root_globs: BTreeSet<String>,
    /// The top-level modules that import `*` from the root.
    importers_of_root: BTreeSet<String>,
    /// For each name, the top-level modules that have a non-private item of that name.
    visible: BTreeMap<String, BTreeSet<String>>,
    /// The top-level module of each macro that `#[macro_export]` or `#[macro_use]` makes visible outside it.
    macros: BTreeMap<String, String>,
}

/// Walks the files of a crate and fills in its [`Source`].
#[derive(Default)]
struct Reader {
    source: Source,
    /// The folder that `file` and `folder` are relative to.
    base: PathBuf,
    file: PathBuf,
    /// The folder that holds the files of the current module's children.
    folder: PathBuf,
    /// The path of the current module, which is empty in the root.
    module: Vec<String>,
    /// The name of the root's item that is being read.
    root_item: String,
    is_macro_use: bool,
}

fn has(attributes: &[Attribute], name: &str) -> bool {
    attributes.iter().any(|attribute| attribute.path().is_ident(name))
}

fn is_test_only(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| {
        attribute.path().is_ident("cfg") && attribute.parse_args::<Ident>().is_ok_and(|condition| condition == "test")
    })
}

/// The attributes, the name and the visibility of an item. An `impl` has the name of its type.
fn heading(item: &Item) -> (&[Attribute], Option<&Ident>, Option<&Visibility>) {
    match item {
        Item::Const(item) => (&item.attrs, Some(&item.ident), Some(&item.vis)),
        Item::Enum(item) => (&item.attrs, Some(&item.ident), Some(&item.vis)),
        Item::Fn(item) => (&item.attrs, Some(&item.sig.ident), Some(&item.vis)),
        Item::Mod(item) => (&item.attrs, Some(&item.ident), Some(&item.vis)),
        Item::Static(item) => (&item.attrs, Some(&item.ident), Some(&item.vis)),
        Item::Struct(item) => (&item.attrs, Some(&item.ident), Some(&item.vis)),
        Item::Trait(item) => (&item.attrs, Some(&item.ident), Some(&item.vis)),
        Item::Type(item) => (&item.attrs, Some(&item.ident), Some(&item.vis)),
        Item::Union(item) => (&item.attrs, Some(&item.ident), Some(&item.vis)),
        Item::Macro(item) => (&item.attrs, item.ident.as_ref(), None),
        Item::Use(item) => (&item.attrs, None, None),
        Item::Impl(item) => match &*item.self_ty {
            Type::Path(own) => (&item.attrs, own.path.segments.last().map(|last| &last.ident), None),
            _ => (&item.attrs, None, None),
        },
        _ => (&[], None, None),
    }
}

/// Flattens a `use` tree into paths, each with the name that it brings in, which is `*` for a glob.
fn flatten(tree: &UseTree, prefix: &[Ident]) -> Vec<(Vec<Ident>, String)> {
    let with = |name: &Ident| [prefix, std::slice::from_ref(name)].concat();
    match tree {
        UseTree::Path(path) => flatten(&path.tree, &with(&path.ident)),
        UseTree::Name(last) if last.ident == "self" => vec![(prefix.to_vec(), prefix[prefix.len() - 1].to_string())],
        UseTree::Name(last) => vec![(with(&last.ident), last.ident.to_string())],
        UseTree::Rename(last) => vec![(with(&last.ident), last.rename.to_string())],
        UseTree::Glob(_) => vec![(prefix.to_vec(), "*".into())],
        UseTree::Group(group) => group.items.iter().flat_map(|tree| flatten(tree, prefix)).collect(),
    }
}

impl Reader {
    fn read(&mut self, file: PathBuf) {
        let text = fs::read_to_string(self.base.join(&file)).unwrap_or_else(|e| panic!("{}: {e}", file.display()));
        let syntax = syn::parse_file(&text).unwrap_or_else(|e| panic!("{}: {e}", file.display()));
        let outer = std::mem::replace(&mut self.file, file);
        self.visit_file(&syntax);
        self.file = outer;
    }

    fn record(&mut self, name: &Ident, kind: Kind) {
        let place = format!("{}:{}", self.file.display(), name.span().start().line);
        let references = match self.module.first() {
            Some(module) => self.source.in_module.entry(module.clone()),
            None => self.source.in_root_item.entry(self.root_item.clone()),
        };
        references.or_default().push(Reference { name: name.to_string(), place, kind });
    }

    /// The part of `path` that is below the root, if its leading `crate`, `self` or `super` leads to the root.
    fn below_root<'p>(&self, path: &'p [Ident]) -> Option<&'p [Ident]> {
        let path_prefix = path.iter().take_while(|name| *name == "crate" || *name == "self" || *name == "super");
        let (prefix, rest) = path.split_at(path_prefix.count());
        let levels_up = prefix.iter().filter(|name| *name == "super").count();
        (prefix.first()? == "crate" || levels_up == self.module.len()).then_some(rest)
    }

    fn record_path(&mut self, path: &[Ident]) {
        match self.below_root(path) {
            Some([name, ..]) => self.record(name, Kind::Rooted),
            Some([]) => {}
            None => self.record(&path[0], Kind::Relative { is_single_name: path.len() == 1 }),
        }
    }

    /// Records the paths in tokens that cannot be parsed. `prefix` is the path before the braces of a `use` tree.
    fn record_tokens(&mut self, tokens: TokenStream, prefix: &[Ident]) {
        let mut path = prefix.to_vec();
        // This counts the colons since the last name. Two of them mean that the path goes on.
        let mut colons = 2;
        for token in tokens {
            match token {
                TokenTree::Punct(mark) if mark.as_char() == ':' => {
                    colons += 1;
                    continue;
                }
                TokenTree::Ident(name) if colons == 2 => path.push(name),
                TokenTree::Group(group) if colons == 2 && group.delimiter() == Delimiter::Brace => {
                    self.record_tokens(group.stream(), &path);
                }
                other => {
                    if !path.is_empty() {
                        self.record_path(&path);
                    }
                    path = prefix.to_vec();
                    match other {
                        TokenTree::Ident(name) => path.push(name),
                        TokenTree::Group(group) => self.record_tokens(group.stream(), &[]),
                        _ => {}
                    }
                }
            }
            colons = 0;
        }
        if !path.is_empty() {
            self.record_path(&path);
        }
    }

    fn record_visible(&mut self, name: String) {
        if let Some(module) = self.module.first() {
            self.source.visible.entry(name).or_default().insert(module.clone());
        }
    }
}

impl Visit<'_> for Reader {
    fn visit_item(&mut self, item: &Item) {
        let (attributes, name, visibility) = heading(item);
        if is_test_only(attributes) {
            return;
        }
        let outer = self.root_item.clone();
        if let Some(name) = name.map(Ident::to_string) {
            match (self.module.first(), item) {
                (None, Item::Mod(_)) => {}
                (None, _) if outer.is_empty() => {
                    self.source.in_root_item.entry(name.clone()).or_default();
                    self.root_item = name;
                }
                (Some(module), Item::Macro(_)) if self.is_macro_use || has(attributes, "macro_export") => {
                    self.source.macros.insert(name, module.clone());
                }
                _ if matches!(visibility, None | Some(Visibility::Inherited)) => {}
                _ => self.record_visible(name),
            }
        }
        visit::visit_item(self, item);
        self.root_item = outer;
    }

    fn visit_impl_item(&mut self, item: &ImplItem) {
        if !matches!(item, ImplItem::Fn(function) if is_test_only(&function.attrs)) {
            visit::visit_impl_item(self, item);
        }
    }

    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        let name = item.ident.to_string();
        assert!(!has(&item.attrs, "path"), "{}: this test cannot follow #[path]", self.file.display());
        if self.module.is_empty() {
            self.source.modules.insert(name.clone());
            self.is_macro_use = has(&item.attrs, "macro_use");
        }
        self.folder.push(&name);
        self.module.push(name);
        if item.content.is_some() {
            visit::visit_item_mod(self, item);
        } else if self.base.join(&self.folder).with_extension("rs").exists() {
            self.read(self.folder.with_extension("rs"));
        } else {
            self.read(self.folder.join("mod.rs"));
        }
        self.module.pop();
        self.folder.pop();
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        for (path, name) in flatten(&item.tree, &[]) {
            let below_root = self.below_root(&path);
            if self.module.is_empty() && self.root_item.is_empty() {
                let origin = below_root.unwrap_or(&path)[0].to_string();
                if name == "*" {
                    self.source.root_globs.insert(origin);
                } else {
                    self.source.root_imports.insert(name, origin);
                }
            } else if let (Some([]), Some(module)) = (below_root, self.module.first()) {
                assert!(name == "*", "{}: this test cannot follow a second name for the root", self.file.display());
                self.source.importers_of_root.insert(module.clone());
            } else {
                self.record_path(&path);
                if !matches!(item.vis, Visibility::Inherited) {
                    self.record_visible(name);
                }
            }
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.record_path(&path.segments.iter().map(|segment| segment.ident.clone()).collect::<Vec<_>>());
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        match call.path.get_ident() {
            Some(name) => self.record(name, Kind::MacroCall),
            None => self.visit_path(&call.path),
        }
        self.record_tokens(call.tokens.clone(), &[]);
    }

    fn visit_attribute(&mut self, attribute: &Attribute) {
        let Meta::List(list) = &attribute.meta else { return };
        self.record_tokens(list.tokens.clone(), &[]);
        // Serde takes a path as a string, as in `#[serde(with = "crate::a")]`.
        for token in list.tokens.clone() {
            if let Ok(path) = syn::parse2::<syn::LitStr>(token.into()).and_then(|text| text.parse::<syn::Path>()) {
                self.visit_path(&path);
            }
        }
    }

    /// `pub(in crate::a)` is no dependency.
    fn visit_visibility(&mut self, _: &Visibility) {}
}

impl Source {
    /// The top-level modules that a reference leads to. `seen` holds the root's items that were already followed.
    fn targets(&self, reference: &Reference, sees_root: bool, seen: &mut BTreeSet<String>) -> Vec<String> {
        let name = &reference.name;
        let of_macro = self.macros.get(name).cloned();
        match reference.kind {
            Kind::MacroCall => return of_macro.into_iter().collect(),
            Kind::Relative { .. } if !sees_root => return Vec::new(),
            // A single name that a module also has is a variable or a function.
            Kind::Relative { is_single_name } if is_single_name && self.modules.contains(name) => {}
            _ if self.modules.contains(name) => return vec![name.clone()],
            _ => {}
        }
        if let Some(origin) = self.root_imports.get(name) {
            return self.modules.get(origin).cloned().into_iter().collect();
        }
        if let Some(references) = self.in_root_item.get(name) {
            let unseen = if seen.insert(name.clone()) { references.as_slice() } else { &[] };
            return unseen.iter().flat_map(|inner| self.targets(inner, true, seen)).collect();
        }
        let through_globs = self.visible.get(name).into_iter().flat_map(|owners| owners & &self.root_globs);
        let found: Vec<String> = through_globs.chain(of_macro).collect();
        let is_lost = found.is_empty() && matches!(reference.kind, Kind::Rooted);
        assert!(!is_lost, "{}: cannot tell which module has `{name}`: write its whole path", reference.place);
        found
    }

    /// For each top-level module, the others that it depends on, each with the first reference that shows it.
    fn dependencies(&self) -> BTreeMap<&str, BTreeMap<String, &Reference>> {
        let mut all = BTreeMap::<_, BTreeMap<_, _>>::new();
        for (module, references) in &self.in_module {
            let sees_root = self.importers_of_root.contains(module);
            for reference in references {
                for target in self.targets(reference, sees_root, &mut BTreeSet::new()) {
                    if target != *module {
                        all.entry(module.as_str()).or_default().entry(target).or_insert(reference);
                    }
                }
            }
        }
        all
    }
}

/// Describes the shortest circle through each dependency that is on one, with a line for each step of the circle.
fn circles(base: &Path, root_file: &str) -> BTreeSet<String> {
    let folder = Path::new(root_file).parent().unwrap().to_owned();
    let mut reader = Reader { base: base.to_owned(), folder, ..Reader::default() };
    reader.read(root_file.into());
    let dependencies = reader.source.dependencies();
    let targets_of = |module: &str| dependencies.get(module).into_iter().flat_map(BTreeMap::keys).map(String::as_str);
    let mut found = BTreeSet::new();
    for (start, second) in dependencies.keys().flat_map(|&from| targets_of(from).map(move |to| (from, to))) {
        let mut routes = VecDeque::from([vec![second]]);
        let mut reached = BTreeSet::from([second]);
        while let Some(mut route) = routes.pop_front() {
            let last = route[route.len() - 1];
            if last == start {
                // The same circle is found from each of its steps, so it is always written from its first name.
                let first = (0..route.len()).min_by_key(|&index| route[index]).unwrap();
                route.rotate_left(first);
                let steps = route.iter().zip(route.iter().cycle().skip(1)).map(|(&from, &to)| {
                    let Reference { name, place, .. } = dependencies[from][to];
                    format!("{from} -> {to}: `{name}` at {place}\n")
                });
                found.insert(steps.collect());
                break;
            }
            routes.extend(targets_of(last).filter(|to| reached.insert(to)).map(|to| [&route[..], &[to]].concat()));
        }
    }
    found
}

fn assert_no_circle(root_file: &str) {
    let mut found = Vec::from_iter(circles(Path::new(env!("CARGO_MANIFEST_DIR")), root_file));
    found.sort_by_key(|circle| circle.lines().count());
    let shortest = found[..found.len().min(20)].join("\n");
    assert!(found.is_empty(), "{} circles among the modules of {root_file}. The shortest:\n\n{shortest}", found.len());
}

macro_rules! crates {
    ($($test:ident: $root_file:literal,)*) => {
        const ROOT_FILES: &[&str] = &[$($root_file),*];
        $(
            #[test]
            fn $test() {
                assert_no_circle($root_file);
            }
        )*
    };
}

crates! {
    api_has_no_circle: "group/api/src/lib.rs",
    bio_has_no_circle: "bio/src/lib.rs",
    cli_has_no_circle: "group/cli/lib.rs",
    console_has_no_circle: "console/src/lib.rs",
    drive_has_no_circle: "drive/src/lib.rs",
    fbd_has_no_circle: "group/fbd/src/lib.rs",
    link_has_no_circle: "bio/link/src/lib.rs",
    node_has_no_circle: "group/node/src/lib.rs",
    plant_has_no_circle: "group/plant/src/lib.rs",
}

#[test]
fn every_crate_of_the_workspace_is_checked() {
    let manifest: toml::Table = include_str!("../../Cargo.toml").parse().unwrap();
    assert!(ROOT_FILES.contains(&manifest["lib"]["path"].as_str().unwrap()));
    for member in manifest["workspace"]["members"].as_array().unwrap() {
        let root_file = format!("{}/src/lib.rs", member.as_str().unwrap());
        assert!(ROOT_FILES.contains(&root_file.as_str()), "add {root_file} to `crates!`");
    }
}

fn circles_in(files: &[(&str, &str)]) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    Vec::from_iter(circles(folder.path(), "lib.rs"))
}

/// The circles of a crate in which `b` depends on `a`, so that there is one exactly if `a` depends on `b`.
fn circles_with(root: &str, a: &str) -> Vec<String> {
    let b = "use crate::a::A; pub struct B; #[macro_export] macro_rules! of_b { () => {} }";
    circles_in(&[("lib.rs", &format!("mod a; mod b; {root}")), ("a.rs", a), ("b.rs", b)])
}

#[test]
fn a_circle_is_shown_once_with_the_file_and_line_of_each_step() {
    let found = circles_in(&[
        ("lib.rs", "mod a; mod b; mod c; mod outside;"),
        ("a.rs", "\nuse crate::b::B;"),
        ("b/mod.rs", "mod inner;"),
        ("b/inner.rs", "use crate::{\n    b::B,\n    c::C,\n};"),
        ("c.rs", "mod inner;"),
        ("c/inner.rs", "fn f() { super::super::a::f() }"),
        ("outside.rs", "use crate::a::A;"),
    ]);
    assert_eq!(found, ["a -> b: `b` at a.rs:2\nb -> c: `c` at b/inner.rs:3\nc -> a: `a` at c/inner.rs:1\n"]);
}

#[test]
fn every_way_to_name_another_module_closes_a_circle() {
    for (root, a) in [
        ("", "use crate::b::B;"),
        ("", "use crate::{a::X, b::{self as other}};"),
        ("", "use super::b::*;"),
        ("", "fn f() { use crate::b; }"),
        ("", "fn f() -> Vec<crate::b::B> {}"),
        ("", "fn f() { <crate::b::B as Default>::default(); }"),
        ("", "mod inner { fn f() { super::super::b::f() } }"),
        ("", "fn f() { println!(\"{}\", [crate::b::B]) }"),
        ("", "declare! { field: super::b::B }"),
        ("", "macro_rules! m { () => { $crate::b::B } }"),
        ("", "macro_rules! m { () => { use $crate::{a::X, b::B}; } }"),
        ("", "#[arg(value_parser = crate::b::parse)] struct S;"),
        ("", "#[serde(with = \"crate::b\")] struct S;"),
        ("", "#[cfg(not(test))] use crate::b::B;"),
        ("", "crate::of_b!();"),
        ("", "of_b!();"),
        ("", "use crate::*; fn f() { b::f() }"),
        ("pub use b::B;", "use crate::B;"),
        ("pub use self::b::{B as Other};", "fn f(_: super::Other) {}"),
        ("use crate::b::B;", "use super::*; fn f(_: B) {}"),
        ("pub use b::*;", "use crate::B;"),
        ("type Alias = b::B;", "use crate::Alias;"),
        ("fn outer() { inner() } fn inner() { outer(); b::f() }", "use crate::outer;"),
    ] {
        assert_eq!(circles_with(root, a).len(), 1, "{root} {a}");
    }
}

#[test]
fn what_only_looks_like_another_module_closes_no_circle() {
    for (root, a) in [
        ("pub use a::A; pub use b::B; fn main() { b::f() }", "use crate::A;"),
        ("", "#[cfg(test)] mod tests { use crate::b::B; }"),
        ("", "impl A { #[cfg(test)] fn f(_: crate::b::B) {} }"),
        ("", "/// See [`crate::b::B`].\nconst TEXT: &str = \"crate::b::B\";"),
        ("", "mod b {} mod inner { use super::b::B; } fn f() { b::f(); m!(other::b::B) }"),
        ("pub use other::B;", "use crate::B;"),
        ("fn f(b: u8) -> u8 { b }", "use crate::f;"),
    ] {
        assert_eq!(circles_with(root, a), [""; 0], "{root} {a}");
    }
}
