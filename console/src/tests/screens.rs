//! How each screen looks, and that no terminal breaks it.

use super::*;

/// Each screen, and the keys that lead to it from the overview.
const SCREENS: &[(&str, &str)] = &[
    ("machine", ""),
    ("process", "2"),
    ("edit", "\r250"),
    ("loop", "→\r"),
    ("winder", "↑←\r"),
    ("drive", "d↓\r"),
    ("drives", "d←←←"),
    ("alarms", "av"),
    ("history", "h"),
    ("trends", "t←"),
    ("scope", "o\r"),
    ("recipes", "r"),
    ("tags", "/tens"),
    ("blocks", "b\r↓"),
    ("io", "i"),
    ("timing", "m"),
    ("lines", "g↓"),
    ("command", ":set line.t"),
    ("editor", "e\tn"),
    ("help", "?"),
];

fn at(keys: &str) -> TestConsole {
    let mut console = TestConsole::new();
    for key in keys.chars() {
        console.keys(&key.to_string());
    }
    console
}

#[test]
fn each_screen_looks_as_it_did() {
    for (name, keys) in SCREENS {
        insta::assert_snapshot!(*name, at(keys).screen());
    }
}

#[test]
fn a_project_without_pages_gets_them_from_its_tags() {
    let mut fake = Fake::slitter();
    fake.files.clear();
    let tags: Vec<_> =
        fake.tags.iter().map(|tag| tag.0.clone()).filter(|tag| tag.name.matches('.').count() == 1).collect();
    for file in crate::auto_pages::pages(&tags, &[]) {
        assert_eq!(tautline_api::page::parse(&file.text).1, [], "{}", file.text);
    }
    insta::assert_snapshot!("auto_pages", TestConsole::with(fake, false).screen());
}

#[test]
fn no_size_breaks_any_screen() {
    let small = [1, 2, 3, 5, 8, 13, 24, 79]
        .into_iter()
        .flat_map(|width| [1, 2, 4, 5, 6, 7, 9, 23].map(|height| (width, height)));
    let sizes: Vec<(u16, u16)> = small.chain([(400, 1), (1, 120), (400, 5), (9, 120), (131, 43), (400, 120)]).collect();
    for (name, keys) in SCREENS {
        let mut console = at(keys);
        let before = console.screen();
        for &(width, height) in &sizes {
            console.app.draw(&mut Buffer::empty(Rect::new(0, 0, width, height)));
        }
        console.settle();
        assert_eq!(console.screen().lines().next(), before.lines().next(), "{name}");
    }
}

#[test]
fn no_size_of_a_symbol_breaks_its_page() {
    use tautline_api::page::{parse, set_field};
    for file in 0..2 {
        let mut console = at(&(file + 1).to_string());
        for size in ["1x1", "2x1", "1x2", "2x2", "3x3", "5x2", "2x9", "400x120"] {
            let mut text = console.fake().files[file].text.clone();
            for index in 0..parse(&text).0.symbols.len() {
                let symbol = &parse(&text).0.symbols[index];
                if symbol.text("at").is_some() {
                    text = set_field(&text, symbol, "size", size);
                }
            }
            console.fake().files[file].text = text;
            console.fake().revision += 1;
            console.wait(200);
            console.shows("no alarms");
        }
    }
}

#[test]
fn a_small_terminal_scrolls_to_the_selection() {
    let mut console = at("→");
    let mut frame = Buffer::empty(Rect::new(0, 0, 40, 10));
    console.app.draw(&mut frame);
    assert!(frame.content.iter().map(|cell| cell.symbol()).collect::<String>().contains("79.5 °C"));
}

#[test]
fn a_plain_terminal_gets_only_ascii_and_no_colour() {
    for (name, keys) in SCREENS {
        let mut console = TestConsole::new();
        console.capabilities = Capabilities { ascii: true, color: false };
        console.shown = None;
        console.sent = String::new();
        console.keys(keys);
        if *name == "machine" {
            insta::assert_snapshot!("ascii", console.screen());
        }
        console.trip();
        assert!(console.sent.is_ascii(), "{name}");
        let styles = console.sent.split("\x1b[").filter_map(|code| {
            code.split_once(char::is_alphabetic).filter(|(head, _)| code[head.len()..].starts_with('m'))
        });
        assert!(styles.flat_map(|(head, _)| head.split(';')).all(|code| ["0", "1", "7"].contains(&code)), "{name}");
    }
}

#[test]
fn korean_labels_line_up() {
    let console = TestConsole::new();
    // Both values end in column 30, and the Korean label is nine columns wide.
    let ends = |row| console.terminal.screen().contents_between(row, 26, row, 32);
    assert_eq!([ends(17).trim_end(), ends(18).trim_end()], ["m/min", "200 N"]);
    assert_eq!(console.terminal.screen().contents_between(18, 1, 18, 10), "장력 설정");
}

#[test]
fn control_characters_in_the_project_never_reach_the_terminal() {
    let text = "A\u{1b}]0;title\u{7}B\u{9b}31m\u{202e}C";
    for (name, keys) in SCREENS {
        let mut fake = Fake::slitter();
        for (info, _) in &mut fake.tags {
            info.description = text.into();
            info.unit = text.into();
        }
        for alarm in &mut fake.alarms {
            alarm.message = text.into();
        }
        fake.files[0].text =
            fake.files[0].text.replace("=Machine", &format!("=\"{text}\"")).replace("=Oven", &format!("=\"{text}\""));
        let mut console = TestConsole::with(fake, false);
        console.keys(keys).trip();
        console.shows("A ]0;title B 31m C");
        assert!(!console.sent.replace("\x1b[", "").contains(|c: char| c.is_control() || c == '\u{202e}'), "{name}");
    }
}

#[test]
fn the_picture_moves_only_while_the_machine_does() {
    let mut console = TestConsole::new();
    let renderer = |console: &mut TestConsole| {
        console.wait(200);
        console.screen().lines().skip(3).take(7).collect::<String>()
    };
    assert_ne!(renderer(&mut console), renderer(&mut console));
    for tag in ["line.speed", "m1.speed", "m2.speed"] {
        console.force(tag, "0");
    }
    let full = renderer(&mut console);
    assert_eq!(full, renderer(&mut console));
    console.force("line.diameter", "0.3");
    let dots = |text: &str| {
        text.chars().filter(|c| ('\u{2800}'..='\u{28ff}').contains(c)).map(|c| (c as u8).count_ones()).sum::<u32>()
    };
    // From 0.9 to 0.3 of a radius of 13.5 dots is an area of 412 dots, less the slots and the outline.
    assert!((250..412).contains(&(dots(&full) - dots(&renderer(&mut console)))));
}
