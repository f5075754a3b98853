use proptest::prelude::*;
use tautline_api::page::{self, Shape, Wrap, parse};

const WINDER: &str = r#"! The winder.
page format=1 title="Slitter 2"

roll idler at=10,2          ! carries the load cell
reel rewind at=60,1 diameter=line.diameter core=0.17 full=0.8
    drive=rewind            ! 11 kW
web path="over idler, under rewind"
trend at=0,10 tags="line.tension, line.tension_ref" min=-5 max=300
button at=0,19 tag=line.start label="Go!" key=S
"#;

/// Each problem as the text it points at, its message and its cure.
fn problems(symbols: &str) -> Vec<String> {
    let text = format!("page format=1\n{symbols}");
    parse(&text).1.iter().map(|p| format!("{} | {} | {}", &text[p.span.clone()], p.message, p.cure)).collect()
}

#[test]
fn a_page_gives_its_symbols_and_the_place_of_each_tag() {
    let (page, problems) = parse(WINDER);
    assert_eq!(problems, []);
    assert_eq!((page.title.as_str(), page.size), ("Slitter 2", (80, 20)));
    assert_eq!((page.symbols[1].at, page.symbols[1].size), ((60, 1), (14, 8)));
    assert_eq!(page.symbols[4].text("label"), Some("Go!"));
    let path: Vec<_> = page.symbols[2].path().collect();
    assert_eq!(path, [Wrap { name: "idler", over: true }, Wrap { name: "rewind", over: false }]);
    let tags: Vec<_> = page.tags().map(|tag| (tag.name, &WINDER[tag.span], tag.written)).collect();
    let expected = [
        ("line.diameter", "line.diameter", false),
        ("rewind.speed", "rewind", false),
        ("line.tension", "line.tension", false),
        ("line.tension_ref", "line.tension_ref", false),
        ("line.start", "line.start", true),
    ];
    assert_eq!(tags, expected.map(|(name, text, written)| (name.to_owned(), text, written)));
}

#[test]
fn a_page_from_a_word_processor_reads_the_same() {
    let text = "\u{feff}PAGE Format = 1 title=“Slitter 2”\r\nBar\u{a0}AT=1,2\ttag=a min=−5 size=9×2";
    let (page, problems) = parse(text);
    assert_eq!(problems, []);
    assert_eq!(page.title, "Slitter 2");
    assert_eq!((page.symbols[0].number("min"), page.symbols[0].size), (Some(-5.0), (9, 2)));
}

#[test]
fn every_problem_comes_in_one_pass_with_its_cure() {
    let found = problems(
        "vlaue at=0,0 tag=a\nbar at=0,0 tga=a\nbar at=0,0 tag=a max=1,5\nlamp at=70,0 tag=a\nlamp at=0,0\n\
         text at=0,0 label=\"open\nroll a at=0,0\nroll A at=0,0\nweb path=\"over a, under b\"\n# note\n\
         bar at=0,0 tag=a min=2 max=1 tag=b\nlamp at=0,0 label= tag=a",
    );
    let expected = [
        "vlaue | `vlaue` is not a symbol | did you mean `value`?",
        "tga=a | `bar` has no key `tga` | did you mean `tag`?",
        "max=1,5 | `max` cannot be `1,5` | give a number, with a point and no comma",
        "at=70,0 | this needs a page of 84x1, and the page is 80x20 | move it, make it smaller, or give the page a larger `size`",
        "lamp | `lamp` needs `tag` | add `tag=` (Lit while this is not 0)",
        "\" | this quote is never closed | end the text with `\"`",
        "A | two symbols are named `A` | rename one",
        "under b | no reel, roll, nip, bridle or dancer is named `b` | did you mean `A`?",
        "# | `#` is not a symbol | a comment starts with `!`",
        "max=1 | `max` is not above `min` | swap or correct them",
        "tag=b | `tag` is given twice | remove one",
        "label= | `label` cannot be `` | give some text, in quotes if it has spaces",
    ];
    assert_eq!(found, expected);
}

#[test]
fn a_page_without_its_version_or_of_a_later_one_is_refused() {
    assert_eq!(parse("").1[0].message, "the page has no header");
    assert_eq!(parse("page title=x").1[0].message, "`page` needs `format`");
    assert_eq!(parse("page format=2").1[0].message, "this page has format 2, and this tautline reads format 1");
}

#[test]
fn a_link_needs_a_page_of_the_project() {
    let (page, _) = parse("page format=1\ntext at=0,0 label=x page=Drives");
    assert_eq!(page.broken_links(&["pages/drives.page"]), []);
    assert_eq!(page.broken_links(&["drive.page"])[0].cure, "did you mean `drive`?");
}

#[test]
fn edits_touch_nothing_but_their_own_words() {
    let (page, _) = parse(WINDER);
    let [idler, reel, ..] = &page.symbols[..] else { panic!("too few symbols") };
    assert_eq!(page::set_field(WINDER, idler, "at", "11,3"), WINDER.replace("at=10,2", "at=11,3"));
    assert_eq!(page::set_field(WINDER, reel, "size", "9x5"), WINDER.replace("at=60,1", "at=60,1 size=9x5"));
    assert_eq!(page::set_field(WINDER, reel, "core", ""), WINDER.replace(" core=0.17", ""));
    let reel_words = "reel rewind at=60,1 diameter=line.diameter core=0.17 full=0.8\n    drive=rewind            ";
    assert_eq!(page::remove_symbol(WINDER, reel), WINDER.replace(reel_words, "    "));
    let added = page::add_symbol("page format=1\r\n! end", Shape::Roll, "r", &[("at", "1,1".into())]);
    assert_eq!(added, "page format=1\r\n! end\r\nroll r at=1,1\r\n");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn any_label_reads_back_as_it_was_written(label in "[ a-z한\"“”!=#,\\\\]{1,12}") {
        let text = page::set_field(WINDER, &parse(WINDER).0.symbols[0], "label", &label);
        let (page, problems) = parse(&text);
        prop_assert_eq!(problems, []);
        prop_assert_eq!(page.symbols[0].text("label"), Some(label.as_str()));
    }

    #[test]
    fn a_damaged_page_has_only_spans_inside_its_text(at in 0..WINDER.len(), junk in "[ a-z0-9한\"“!=,\r\n]{0,8}") {
        let text = format!("{}{junk}{}", &WINDER[..at], &WINDER[(at + 3).min(WINDER.len())..]);
        let (page, problems) = parse(&text);
        for span in problems.into_iter().map(|problem| problem.span).chain(page.tags().map(|tag| tag.span)) {
            prop_assert!(text.get(span).is_some());
        }
    }
}

/// With `UPDATE_DOCS=1`, this writes the tables instead.
#[test]
fn the_manual_lists_every_symbol_and_key_as_declared() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/pages.md");
    let manual = std::fs::read_to_string(path).unwrap();
    let head = "| Symbol | What it is | Keys |\n|---|---|---|\n";
    let mut expected = format!("{}{head}", manual.split_once(head).unwrap().0);
    let mut meanings = std::collections::BTreeMap::<_, Vec<&str>>::new();
    for shape in Shape::ALL {
        let keys = || shape.keys().iter().filter(|key| !["at", "size"].contains(&key.name));
        let names: Vec<String> =
            keys().map(|key| if key.required { format!("**{}**", key.name) } else { key.name.into() }).collect();
        expected += &format!("| `{}` | {} | {} |\n", shape.name(), shape.help(), names.join(" "));
        for key in keys() {
            let words = if let page::Holds::OneOf(words) = key.holds {
                format!(" ({})", words.join(", "))
            } else {
                String::new()
            };
            meanings.entry((key.name, format!("{}{words}", key.help))).or_default().push(shape.name());
        }
    }
    expected += "\n## Keys\n\n| Key | Meaning | In |\n|---|---|---|\n";
    for ((name, help), shapes) in &meanings {
        expected += &format!("| `{name}` | {help} | {} |\n", shapes.join(" "));
    }
    if std::env::var_os("UPDATE_DOCS").is_some() {
        return std::fs::write(path, expected).unwrap();
    }
    assert_eq!(manual, expected, "run this test with UPDATE_DOCS=1");
    assert_eq!(parse(manual.split("```").nth(1).unwrap()).1, []);
}
