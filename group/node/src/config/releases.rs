//! The shared files as each release had them, and which release a project's copy comes from.
//!
//! `configs/README.md` describes the folder `released/` in which the binary carries them.

use std::collections::HashSet;
use std::fmt;

use super::BuiltIn;
use crate::base::fold;

/// The folders of the built-in configs that stand in for files a project lacks.
const SHARED_FOLDERS: [&str; 3] = ["drives/", "motors/", "library/"];

/// The file that the types of drive are written against.
const MOTION: &str = "drives/motion.fbd";

/// The version of a release. A later one compares as greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Release([u32; 3]);

impl Release {
    /// Makes the version `major.minor.patch`.
    pub const fn new(major: u32, minor: u32, patch: u32) -> Self {
        Self([major, minor, patch])
    }

    fn parse(version: &str) -> Option<Self> {
        let numbers: Vec<u32> = version.split('.').map(|number| number.parse().ok()).collect::<Option<_>>()?;
        numbers.try_into().ok().map(Self)
    }
}

impl fmt::Display for Release {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [major, minor, patch] = self.0;
        write!(f, "{major}.{minor}.{patch}")
    }
}

/// The files under `drives/`, `motors/` and `library/` that the binary carries: the current ones, and the released
/// ones.
#[derive(Clone, Debug)]
pub struct SharedFiles {
    built_in: BuiltIn,
    /// Each release with the paths of its files, the latest first.
    releases: Vec<(Release, Vec<&'static str>)>,
    /// Every path that is or was that of a shared file, in order.
    pub(super) paths: Vec<&'static str>,
}

impl SharedFiles {
    /// Finds the shared files and their releases among the built-in configs.
    pub fn new(built_in: BuiltIn) -> Self {
        let listed = |(path, bytes): &(&'static str, &'static [u8])| {
            let release = Release::parse(path.strip_prefix("released/")?.strip_suffix("/SHA256SUMS")?)?;
            let lines = std::str::from_utf8(bytes).ok()?.lines();
            Some((release, lines.filter_map(|line| Some(line.split_once("  ")?.1)).collect()))
        };
        let mut releases: Vec<(Release, Vec<&str>)> = built_in.iter().filter_map(listed).collect();
        releases.sort_by(|a, b| b.cmp(a));
        let mut paths: Vec<&str> = built_in.iter().map(|(path, _)| *path).collect();
        paths.retain(|path| SHARED_FOLDERS.iter().any(|folder| path.starts_with(folder)));
        paths.extend(releases.iter().flat_map(|(_, paths)| paths));
        paths.sort_unstable();
        paths.dedup();
        Self { built_in, releases, paths }
    }

    /// The text that a new project gets.
    pub fn current(&self, path: &str) -> Option<&'static str> {
        let (_, bytes) = self.built_in.iter().find(|(known, _)| *known == path)?;
        std::str::from_utf8(bytes).ok()
    }

    /// The text that a release had. `None` if it had no such file.
    pub fn released(&self, release: Release, path: &str) -> Option<&'static str> {
        self.releases.iter().find(|(own, paths)| *own == release && paths.contains(&path))?;
        let mut since = self.releases.iter().rev().filter(|(later, _)| *later >= release);
        since.find_map(|(later, _)| self.current(&format!("released/{later}/{path}"))).or_else(|| self.current(path))
    }

    /// The texts of a file in each release that had it, the latest first.
    pub fn history<'a>(&'a self, path: &'a str) -> impl Iterator<Item = (Release, &'static str)> + 'a {
        self.releases.iter().filter_map(move |(release, _)| Some((*release, self.released(*release, path)?)))
    }

    /// The text that stands in for a missing file: that of `release` if it had one, and otherwise the latest.
    pub(super) fn stand_in(&self, release: Option<Release>, path: &str) -> Option<&'static str> {
        let released = release.and_then(|release| self.released(release, path));
        released.or_else(|| self.current(path)).or_else(|| Some(self.history(path).next()?.1))
    }

    /// The earlier release that these copies, each a path and a text, are most like, edited or not. `None` if they are
    /// at least as like the current files. A copy of `drives/motion.fbd` outweighs all others.
    pub fn origin(&self, copies: &[(&str, &str)]) -> Option<Release> {
        let unlikeness = |release: &Option<Release>| {
            let differing_lines = |(path, text): &(&str, &str)| {
                let shipped = self.stand_in(*release, path).unwrap_or_default();
                statements(path, shipped).symmetric_difference(&statements(path, text)).count()
            };
            let motion = copies.iter().find(|(path, _)| *path == MOTION);
            (motion.map(differing_lines), copies.iter().map(differing_lines).sum::<usize>())
        };
        let released = self.releases.iter().map(|(release, _)| Some(*release));
        [None].into_iter().chain(released).min_by_key(unlikeness).flatten()
    }
}

/// A file's lines without comments, spaces and case, as a user may change those without changing what it does.
fn statements(path: &str, text: &str) -> HashSet<String> {
    let comment = if path.ends_with(".toml") { '#' } else { '!' };
    let code = text.split(['\n', '\r']).filter_map(|line| line.split(comment).next());
    code.map(|line| fold(line).split_whitespace().collect::<String>()).filter(|line| !line.is_empty()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIRST: Release = Release::new(0, 9, 0);
    const SECOND: Release = Release::new(0, 10, 0);

    /// `motion` changed after each release, `b` only after the second, `c` is new, and `gone` was dropped.
    fn shared() -> SharedFiles {
        SharedFiles::new(&[
            ("drives/motion.fbd", b"x = 1\ny = 3\nz = 3\n"),
            ("drives/b.fbd", b"p = 2\nq = 2\nr = 2\ns = 2\n"),
            ("drives/c.fbd", b"c = 1\n"),
            ("released/0.10.0/SHA256SUMS", b"# commit\n0  drives/motion.fbd\n0  drives/b.fbd\n"),
            ("released/0.10.0/drives/motion.fbd", b"x = 1\ny = 2\n"),
            ("released/0.10.0/drives/b.fbd", b"p = 1\n"),
            ("released/0.9.0/SHA256SUMS", b"0  drives/motion.fbd\n0  drives/b.fbd\n0  drives/gone.fbd\n"),
            ("released/0.9.0/drives/motion.fbd", b"x = 0\ny = 1\n"),
            ("released/0.9.0/drives/gone.fbd", b"g = 1\n"),
        ])
    }

    #[test]
    fn a_file_that_a_release_does_not_keep_is_that_of_the_next() {
        let shared = shared();
        assert_eq!(shared.released(FIRST, "drives/motion.fbd"), Some("x = 0\ny = 1\n"));
        assert_eq!(shared.released(FIRST, "drives/b.fbd"), Some("p = 1\n"));
        assert_eq!(shared.released(FIRST, "drives/c.fbd"), None);
        assert_eq!(shared.stand_in(Some(FIRST), "drives/c.fbd"), Some("c = 1\n"));
        assert_eq!(shared.stand_in(None, "drives/gone.fbd"), Some("g = 1\n"));
    }

    #[test]
    fn an_edited_copy_is_of_the_release_that_it_is_most_like() {
        let origin = |text| shared().origin(&[("drives/motion.fbd", text)]);
        assert_eq!(origin("X=0 ! mine\r\ny = 1\r\nw = 5\r\n"), Some(FIRST));
        assert_eq!(origin("x = 7\ny = 2\n"), Some(SECOND));
        assert_eq!(origin("x = 1\ny = 7\nz = 3\n"), None);
        assert_eq!(shared().origin(&[]), None);
    }

    #[test]
    fn the_copy_of_motion_outweighs_the_others() {
        let (shared, new) = (shared(), ("drives/b.fbd", "p = 2\nq = 2\nr = 2\ns = 2\n"));
        assert_eq!(shared.origin(&[("drives/motion.fbd", "x = 1\ny = 2\n"), new]), Some(SECOND));
        assert_eq!(shared.origin(&[("drives/c.fbd", "c = 1\n"), ("drives/b.fbd", "p = 1\n")]), Some(SECOND));
    }
}
