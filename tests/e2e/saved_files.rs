//! Every kind of file that users write, as their editors and spreadsheets save it.

use std::fs;

use crate::support::{Scratch, copy_of};

/// A change, as a function of a file's text.
type Saving = fn(&str) -> Vec<u8>;

const TABLE: &str = "time,line.speed_ref,numbered.1\n0,10.5,-3\n0.1,120.25,1500\n";

/// Swaps plain quotes for an opening and a closing one in turn.
fn quoted(text: &str, quotes: [&str; 2]) -> String {
    let parts = text.split('"').enumerate();
    parts.flat_map(|(place, part)| [if place == 0 { "" } else { quotes[(place + 1) % 2] }, part]).collect()
}

/// For text whose only signs beyond ASCII are these.
fn encoded(text: &str, signs: &[(char, &[u8])]) -> Vec<u8> {
    let bytes = |c: char| signs.iter().find(|(sign, _)| *sign == c).map_or(vec![c as u8], |(_, bytes)| bytes.to_vec());
    text.chars().flat_map(bytes).collect()
}

fn minus(text: &str, sign: char) -> String {
    (0..10).fold(text.into(), |text: String, digit| text.replace(&format!("-{digit}"), &format!("{sign}{digit}")))
}

const SAVINGS: [(&str, Saving); 8] = [
    ("a mark, CRLF, no last line end", |text| format!("\u{feff}{}", text.trim_end().replace('\n', "\r\n")).into()),
    ("UTF-16", |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
    ("capitals", |text| text.to_uppercase().into()),
    ("tabs", |text| text.replace(' ', "\t").replace("\t\t", "  ").replace('\n', "\n\t").into()),
    ("pasted", |text| minus(&quoted(text, ["„", "“"]), '−').replace(' ', "\u{a0}").replace('\n', "\u{200b}\n").into()),
    ("DOS", |text| format!("{text}\u{1a}").into()),
    ("Windows-1252", |text| {
        let signs: [(char, &[u8]); 4] = [('“', b"\x93"), ('”', b"\x94"), ('–', b"\x96"), (' ', b"\xa0")];
        encoded(&minus(&quoted(text, ["“", "”"]), '–'), &signs)
    }),
    ("CP949", |text| {
        let signs: [(char, &[u8]); 3] = [('“', b"\xa1\xb0"), ('”', b"\xa1\xb1"), ('－', b"\xa3\xad")];
        encoded(&minus(&quoted(text, ["“", "”"]), '－'), &signs)
    }),
];

fn resave(folder: &std::path::Path, saving: Saving) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        match fs::read_to_string(&path) {
            Ok(text) => fs::write(path, saving(&text)).unwrap(),
            Err(_) => resave(&path, saving),
        }
    }
}

#[test]
fn a_project_gives_the_same_results_however_its_files_were_saved() {
    let results = |(name, saving): (&str, Saving)| {
        let here = copy_of("tests/stored/0.1.0");
        here.write("project/table.csv", TABLE);
        ["project", "drive"].into_iter().for_each(|folder| resave(&here.path(folder), saving));
        println!("{name}");
        here.tautline("test project").ok();
        let line = "sim project --for 0.2s --input project/table.csv --trace line.loop,line.card,numbered.2";
        let drive = "sim drive --for 5ms --set bench.start=1@0s --trace plant.m1.ia";
        [line, drive].map(|args| here.tautline(args).ok())
    };
    let plain = results(("as it is", |text| text.into()));
    assert!(plain[0].contains(",-4.5\n") && plain[0].ends_with(",2250\n"));
    SAVINGS.into_iter().for_each(|saving| assert_eq!(results(saving), plain));
}

#[test]
fn what_could_be_misread_is_refused_with_its_cause() {
    let cases = [
        ("project/project.toml", "high = 200", "high = 1e-12", "would round to zero"),
        ("project/project.toml", "high = 200", "high = 3e9", "outside the range"),
        ("project/project.toml", "unit =", "tare = 1e-12\nunit =", "would round to zero"),
        ("project/project.toml", "[-500, 500]", "[0, 1,5]", "not a comma"),
        ("project/project.toml", "parts.fbd", r"old\parts.fbd", "write a path with `/`"),
        ("project/cycle.sfc", "batches + 1", "batches + 1,5", "not a comma"),
        ("project/cycle.sfc", "T#100ms", "0,1", "not a comma"),
        ("project/cycle.sfc", "T#200ms", "T#0,2s", "not a comma"),
        ("project/scenarios/start.scenario", "+- 0.2", "+- 1e-12", "would round to zero"),
        ("drive/motors/induction-2.2kw.toml", "kw = 2.2", "kw = nan", "not a finite number"),
        ("drive/drives/induction/drive.toml", "longest_period = \"25us", "longest_perod = \"25us", "`longest_period`?"),
    ];
    for (file, right, wrong, words) in cases {
        let here = copy_of("tests/stored/0.1.0");
        here.write(file, here.read(file).replacen(right, wrong, 1));
        here.tautline(&format!("check {}", file.split('/').next().unwrap())).refused(&[file, words]);
    }
}

#[test]
fn mending_one_line_of_toml_leaves_the_text_in_the_others_alone() {
    let here =
        Scratch::project("a SW [;]", "name\u{a0}= “x”\n[[alarm]]\ntag = 'line.a'\nmessage = \"Press “True” – now\"");
    let _controller = here.run(".");
    let alarms = here.call(tautline_api::Alarms {}).unwrap().alarms;
    assert!(alarms.iter().any(|alarm| alarm.message == "Press “True” – now"));
}

#[test]
fn a_tables_header_is_found_under_any_title_and_marks_of_thousands_are_not_guessed() {
    let play = |table: &str| {
        Scratch::with(&[("a.fbd", "a ADJ [; 0]"), ("a.csv", table)])
            .tautline("sim a.fbd --for 0s --input a.csv --trace a")
    };
    let readable = [
        "Run 4, time, 12:00\n\ntime;a\n0;1,5\n",
        "Logged by, T\ntime,a\n0,1.5\n",
        ",time,,a\n,0,,1.5\n",
        "time;a\n0;1,500\n",
        "time;a\n0;1.500\n0.1;2\n",
    ];
    readable.into_iter().for_each(|table| assert_eq!(play(table).ok(), "time,a\n0,1.5\n", "{table}"));
    for table in ["time;a\n0;1.500\n1;12.250\n", "time\ta\n0\t1,500\n"] {
        play(table).refused(&["a.csv:2", "decimals or thousands"]);
    }
    play("time,,a\n0,2,1.5\n").refused(&["no heading"]);
}
