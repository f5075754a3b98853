//! The texts of a program's files, and places in them.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// Names one file among the [`Sources`] that it was added to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(u32);

impl FileId {
    /// The span of this range of bytes in the file's text.
    pub fn span(self, bytes: Range<usize>) -> Span {
        Span { file: self, start: bytes.start as u32, end: bytes.end as u32 }
    }
}

/// A range of bytes in a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    /// The file that it is in.
    pub file: FileId,
    start: u32,
    end: u32,
}

impl Span {
    /// Its range of bytes in the file's decoded text.
    pub fn bytes(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// The span that covers this and another of the same file.
    pub fn to(self, other: Self) -> Self {
        Self { file: self.file, start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}

#[derive(Debug)]
struct Source {
    name: String,
    text: String,
    line_starts: OnceLock<Vec<usize>>,
}

/// Every file that goes into one compilation. A clone shares the texts.
#[derive(Clone, Debug, Default)]
pub struct Sources(Vec<Arc<Source>>);

impl Sources {
    /// Adds a file. `name` is what messages call it, and its ending tells a program's language.
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> FileId {
        self.0.push(Arc::new(Source { name: name.into(), text: text.into(), line_starts: OnceLock::new() }));
        FileId(self.0.len() as u32 - 1)
    }

    /// All the files, in the order in which they were added.
    pub fn files(&self) -> impl Iterator<Item = FileId> + use<> {
        (0..self.0.len() as u32).map(FileId)
    }

    /// The name that a file was added under. It panics for a file of other sources.
    pub fn name(&self, file: FileId) -> &str {
        &self.0[file.0 as usize].name
    }

    /// The whole text of a file. It panics for a file of other sources.
    pub fn text(&self, file: FileId) -> &str {
        &self.0[file.0 as usize].text
    }

    /// The text of a span, or an empty text if the span is not within its file.
    pub fn slice(&self, span: Span) -> &str {
        self.text(span.file).get(span.bytes()).unwrap_or_default()
    }

    /// The number, from 1, of the line on which a span starts.
    pub fn line_number(&self, span: Span) -> usize {
        self.line_starts(span.file).partition_point(|start| *start <= span.bytes().start)
    }

    /// The line of that number, without its ending.
    pub fn line(&self, file: FileId, number: usize) -> Span {
        let text = self.text(file);
        let starts = self.line_starts(file);
        let [start, next] =
            [number.wrapping_sub(1), number].map(|index| starts.get(index).copied().unwrap_or(text.len()));
        file.span(start..start + text[start..next.max(start)].trim_end_matches(['\r', '\n']).len())
    }

    fn line_starts(&self, file: FileId) -> &[usize] {
        let Source { text, line_starts, .. } = &*self.0[file.0 as usize];
        line_starts.get_or_init(|| {
            let ends = text.match_indices(['\r', '\n']).filter(|(at, _)| !text[*at..].starts_with("\r\n"));
            std::iter::once(0).chain(ends.map(|(at, _)| at + 1)).collect()
        })
    }
}
