//! Projects that hold an earlier release's copies of the library and the drives, and `tautline upgrade`.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::symlink;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{BINARY, Outcome, Scratch, copy_of};

const DRIVES: [&str; 5] = ["unwind", "infeed", "master", "outfeed", "rewind"];
const OUT_OF_DATE: &str = "matter for stopping";

fn configs() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("configs")
}

/// The recorded releases, the earliest first.
fn releases() -> Vec<String> {
    let folders = configs().join("released").read_dir().unwrap();
    let mut releases: Vec<String> = folders.map(|folder| folder.unwrap().file_name().into_string().unwrap()).collect();
    releases.sort_by_key(|name| name.split('.').map(|number| number.parse().unwrap()).collect::<Vec<u32>>());
    releases
}

fn current(path: &str) -> String {
    fs::read_to_string(configs().join(path)).unwrap()
}

fn released(release: &str, path: &str) -> String {
    let since = releases().into_iter().skip_while(|own| own != release);
    let mut places = since.map(|own| configs().join("released").join(own)).chain([configs()]);
    places.find_map(|place| fs::read_to_string(place.join(path)).ok()).unwrap_or_default()
}

/// The film line as release 0.1.0 wrote it.
fn released_line() -> Scratch {
    let here = copy_of("tests/stored/0.1.0-line");
    for path in here.read("copies.txt").lines() {
        here.write(path, released("0.1.0", path));
    }
    here
}

pub fn released_line_on_lag_drives() -> Scratch {
    let here = released_line();
    for drive in DRIVES {
        here.tautline(&format!("swap . {drive} lag")).ok();
    }
    here
}

fn shell(here: &Scratch, script: &str) -> String {
    Outcome::of(Command::new("sh").args(["-c", script]).current_dir(here.path(""))).ok()
}

/// Every file and folder, with each file's bytes.
fn contents(here: &Scratch) -> BTreeMap<String, Option<Vec<u8>>> {
    shell(here, "find .").lines().map(|path| (path.into(), fs::read(here.path(path)).ok())).collect()
}

/// The SHA-256 of the first six seconds of a start.
fn digest(here: &Scratch) -> String {
    let tags =
        "plant.line_speed,plant.span1.tension,plant.span4.tension,line.rewind_diameter,master.torque,unwind.torque";
    here.write("trace.csv", here.tautline(&format!("sim . --for 6s --set line.start=1 --trace {tags}")).ok());
    shell(here, "sha256sum trace.csv && rm trace.csv")[..64].into()
}

/// The digests that the binary of 0.1.0 gave, before and after `swap_to_other_types`.
const AS_WRITTEN: &str = "e5f79ebff39f2e2f2f02bea7bfb2e2ed4caf609712dbd0f3d7ce5642d55c0d18";
const SWAPPED: &str = "8df24d417793381e96a755c8c4b90f5ada8e7fa0f4a22e82d8506c729a0df10b";

fn swap_to_other_types(here: &Scratch) {
    for swap in ["unwind dc", "infeed bldc", "master pmsm --current pi", "outfeed lag"] {
        here.tautline(&format!("swap . {swap}")).ok();
    }
}

fn warnings(here: &Scratch) -> String {
    let outcome = here.tautline("check .");
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    outcome.stderr
}

/// The row of an upgrade's table that is about a file.
#[track_caller]
fn row<'a>(said: &'a str, path: &str) -> &'a str {
    said.lines().find(|line| line.get(11..).is_some_and(|rest| rest.starts_with(&format!("{path} ")))).expect(said)
}

fn append(here: &Scratch, path: &str, text: &str) {
    here.write(path, here.read(path) + text);
}

/// Gives a copy an edit in every line, which no change can be merged with.
fn indent(here: &Scratch, path: &str) {
    here.write(path, here.read(path).lines().map(|line| format!(" {line}\n")).collect::<String>());
}

#[test]
fn the_released_text_of_every_shared_file_is_known() {
    let version = env!("CARGO_PKG_VERSION");
    assert!(releases().iter().any(|own| own == version), "run scripts/keep-released.sh {version} HEAD");
    for release in releases() {
        let sums = current(&format!("released/{release}/SHA256SUMS"));
        let here = Scratch::with(&[("SHA256SUMS", &sums)]);
        for (_, path) in sums.lines().filter_map(|line| line.split_once("  ")) {
            here.write(path, released(&release, path));
        }
        let wrong = shell(&here, "sha256sum --check --quiet SHA256SUMS 2>&1 || true");
        assert_eq!(wrong, "", "these have changed since {release}: run scripts/keep-released.sh");
    }
}

#[test]
fn a_released_line_runs_and_swaps_to_the_bit_as_it_did() {
    let here = released_line();
    assert_eq!(digest(&here), AS_WRITTEN);
    swap_to_other_types(&here);
    assert_eq!(digest(&here), SWAPPED);
}

#[test]
fn a_missing_file_comes_from_the_release_of_the_copies_beside_it_even_if_they_are_edited() {
    let here = released_line();
    append(&here, "drives/motion.fbd", "DEFINE MINE [x;]\n  y = 2 * x\n  OUTPUT y\nEND\n");
    indent(&here, "drives/motion.fbd");
    fs::remove_file(here.path("library/zone.fbd")).unwrap();
    swap_to_other_types(&here);
    assert_eq!(digest(&here), SWAPPED);
}

#[test]
fn an_upgraded_line_has_the_current_files_and_passes_its_scenario_and_the_backup_undoes_it() {
    let here = released_line();
    let warning = warnings(&here);
    assert_eq!(warning.matches(OUT_OF_DATE).count(), 1, "{warning}");
    assert!(warning.contains("`tautline upgrade .`") && !warning.contains("section.fbd"), "{warning}");
    for path in [
        "library/master.fbd",
        "library/zone.fbd",
        "library/winder.fbd",
        "drives/motion.fbd",
        "drives/induction/drive.fbd",
    ] {
        assert_eq!(warning.contains(path), here.read(path) != current(path), "{path} in {warning}");
    }
    let before = contents(&here);
    let shown = here.tautline("upgrade . --dry-run --diff").ok();
    assert!(row(&shown, "library/master.fbd").starts_with("to replace") && shown.contains("+++ new/drives/motion.fbd"));
    assert!(contents(&here) == before);

    let said = here.tautline("upgrade .").ok();
    assert!(said.contains("`tautline load .` or a restart") && !said.contains("out of date"), "{said}");
    for path in shell(&here, "find drives library motors -type f").lines() {
        assert_eq!(here.read(path), current(path), "{path}");
    }
    assert!(!warnings(&here).contains(OUT_OF_DATE));
    let after = contents(&here);
    assert_eq!(here.tautline("upgrade .").ok(), ". is up to date.\n");
    assert!(contents(&here) == after);

    shell(&here, said.lines().find(|line| line.starts_with("  cp ")).unwrap());
    assert_eq!(digest(&here), AS_WRITTEN);
    assert!(here.tautline("upgrade project.toml").ok().contains("backups/before-upgrade-2"));
    assert_eq!(here.read("backups/before-upgrade-1/library/master.fbd"), released("0.1.0", "library/master.fbd"));

    for drive in DRIVES {
        here.tautline(&format!("swap . {drive} lag")).ok();
    }
    assert_eq!(here.read("drives/lag/drive.fbd"), current("drives/lag/drive.fbd"));
    assert!(here.tautline("test .").ok().contains("1 passed"));
}

#[test]
fn a_new_project_is_up_to_date_even_with_edits() {
    let here = Scratch::new();
    here.tautline("new . --from film-line").ok();
    append(&here, "library/master.fbd", "DEFINE MINE [x;]\n  y = 2 * x\n  OUTPUT y\nEND\n");
    let before = contents(&here);
    let said = here.tautline("upgrade . --merge").ok();
    assert!(row(&said, "library/master.fbd").contains("later tautline") && said.ends_with("is up to date.\n"));
    assert!(contents(&here) == before && !warnings(&here).contains(OUT_OF_DATE));
}

#[test]
fn a_copy_that_was_only_saved_another_way_is_replaced_and_stays_saved_that_way() {
    let here = released_line();
    let utf16 = |text: String| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let saved = utf16(here.read("library/master.fbd").replace('\n', " \t\r\n") + "\r\n");
    here.write("library/master.fbd", &saved);
    fs::rename(here.path("library"), here.path("Library")).unwrap();
    here.tautline("upgrade .").ok();
    let read = |path| fs::read(here.path(path)).unwrap();
    assert!(read("Library/master.fbd") == utf16(current("library/master.fbd").replace('\n', "\r\n")));
    assert!(read("backups/before-upgrade-1/Library/master.fbd") == saved);
}

#[test]
fn an_edited_copy_is_kept_with_a_diff_and_a_warning_and_is_merged_on_request() {
    let here = released_line();
    let note = "! Checked on the coater.\n";
    // The edit goes amid lines that no release has changed.
    let (old, new) = (here.read("library/master.fbd"), current("library/master.fbd"));
    let lines: Vec<&str> = old.split_inclusive('\n').collect();
    let lasting = lines.windows(4).find(|lines| new.contains(&lines.concat())).unwrap();
    let edit =
        |text: &str| text.replacen(&lasting.concat(), &(lasting[..2].concat() + note + &lasting[2..].concat()), 1);
    here.write("library/master.fbd", edit(&old));
    indent(&here, "drives/motion.fbd");
    let motion = here.read("drives/motion.fbd");

    let said = here.tautline("upgrade .").ok();
    assert!(
        row(&said, "library/master.fbd").contains("merge cleanly")
            && row(&said, "drives/motion.fbd").contains("conflict")
    );
    assert!(said.contains("--- 0.1.0/library/master.fbd\n+++ new/library/master.fbd\n@@") && !said.contains(note));
    assert_eq!(here.read("library/master.fbd"), edit(&old));
    assert!(warnings(&here).contains("library/master.fbd: its"));

    here.tautline("upgrade . --merge").ok();
    assert_eq!([here.read("library/master.fbd"), here.read("drives/motion.fbd")], [edit(&new), motion]);
    let warning = warnings(&here);
    assert!(!warning.contains("library/master.fbd") && warning.contains("drives/motion.fbd"), "{warning}");
}

#[test]
fn what_does_not_fit_an_edited_copy_is_held_back_and_swaps_still_work() {
    let here = released_line();
    for kind in ["pmsm", "induction"] {
        here.tautline(&format!("swap . master {kind}")).ok();
    }
    indent(&here, "drives/motion.fbd");
    let said = here.tautline("upgrade .").ok();
    assert!(row(&said, "library/master.fbd").starts_with("replaced"));
    for (path, why) in [("drives/induction/drive.fbd", "does not fit"), ("drives/pmsm/drive.fbd", "not in use")] {
        assert!(row(&said, path).starts_with("held back") && row(&said, path).contains(why), "{said}");
        assert_eq!(here.read(path), released("0.1.0", path));
    }
    let after = contents(&here);
    assert!(here.tautline("upgrade .").ok().contains("Nothing has been changed"));
    assert!(contents(&here) == after);
    swap_to_other_types(&here);

    fs::remove_file(here.path("drives/motion.fbd")).unwrap();
    assert!(!here.tautline("upgrade .").ok().contains("out of date"));
    assert!(!warnings(&here).contains(OUT_OF_DATE));
}

#[test]
fn an_upgrade_that_was_cut_short_is_finished_by_the_next() {
    let whole = released_line();
    whole.tautline("upgrade .").ok();
    let sums = "find drives library motors -type f | sort | xargs sha256sum";
    for done in ["drives/induction/drive.fbd", "drives/induction/drive.toml", "drives/motion.fbd", "library/zone.fbd"] {
        let here = released_line();
        for path in shell(&whole, "find drives library motors -type f").lines() {
            // New files are written first, and then the others in the order of their paths.
            if path <= done || !here.path(path).exists() {
                here.write(path, whole.read(path));
            }
        }
        here.tautline("upgrade .").ok();
        assert_eq!(shell(&here, sums), shell(&whole, sums), "after {done}");
    }
}

#[test]
fn files_behind_a_link_out_of_the_project_are_replaced_only_on_request() {
    let (here, elsewhere) = (released_line(), Scratch::new());
    fs::rename(here.path("library"), elsewhere.path("library")).unwrap();
    symlink(elsewhere.path("library"), here.path("library")).unwrap();
    let before = contents(&elsewhere);
    assert!(row(&here.tautline("upgrade .").ok(), "library/master.fbd").contains("--follow-links"));
    assert!(contents(&elsewhere) == before);
    here.tautline("upgrade . --follow-links").ok();
    assert!(here.path("library").is_symlink());
    assert_eq!(elsewhere.read("library/master.fbd"), current("library/master.fbd"));
}

#[test]
fn what_is_no_project_or_does_not_compile_is_refused_with_nothing_changed() {
    for (path, text, why) in [
        ("line.fbd", "x = y +\n", "line.fbd:1"),
        ("project.toml", "format = 2\n", "later"),
        ("library/zone.fbd", "\0\0\0", "not a text file"),
        ("backups", "", "cannot keep a backup"),
    ] {
        let here = released_line();
        here.write(path, text);
        let before = contents(&here);
        here.tautline("upgrade .").refused(&[why, "nothing has been changed"]);
        assert!(contents(&here) == before);
    }
    for path in ["library", "line.fbd", "nowhere"] {
        released_line().tautline(&format!("upgrade {path}")).refused(&["is not a project", "project.toml"]);
    }
}

#[test]
fn a_folder_that_cannot_be_written_is_refused_with_nothing_changed() {
    let (here, bin) = (released_line(), Scratch::new());
    shell(&bin, &format!("cp '{BINARY}' tautline && chmod 755 ."));
    let mut upgrade = Command::new(bin.path("tautline"));
    upgrade.args(["upgrade", "."]).current_dir(here.path(""));
    // Root may write anywhere.
    if rustix::process::geteuid().is_root() {
        shell(&here, "chown -R 65534 .");
        upgrade.uid(65534);
    }
    let before = contents(&here);
    shell(&here, "chmod a-w library");
    Outcome::of(&mut upgrade).refused(&["library/master.fbd", "Nothing has been changed"]);
    shell(&here, "chmod u+w library");
    assert!(contents(&here) == before);
}
