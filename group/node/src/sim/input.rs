//! A CSV file played into setpoints: `time,TAG,TAG`, as `sim` prints it or as a spreadsheet saves it.

use csv::{ReaderBuilder, StringRecord};

use super::{Cue, Script};
use crate::base::{Design, FileId, Name, Problem, Problems, Report, Span, parse_duration, parse_number, plain_char};

/// A row that is not blank: its place, and its cells without the spaces around them.
type Row = (Span, Vec<String>);

/// The most rows that the header is looked for in.
const LONGEST_TITLE: usize = 1000;

impl Script {
    /// Adds a cue for each cell of a CSV file that is among its sources. An empty cell leaves its tag as it is.
    pub fn play(&mut self, file: FileId, design: &Design) -> Result<(), Report> {
        let mut problems = Problems::default();
        let text = self.sources.text(file);
        let table = Heading::find(file, text, design).map(|heading| {
            let mut rows = rows(file, text, heading.separator).skip(heading.row).map(|row| heading.time_first(row));
            (heading.separator, rows.next().unwrap_or_default(), rows.collect::<Vec<Row>>())
        });
        match table {
            Some((_, (span, _), rows)) if rows.is_empty() => {
                problems.error(span, "there are no rows below this header", "export the table again");
            }
            Some((separator, header, rows)) => {
                let has_commas = rows.iter().flat_map(|(_, cells)| cells).any(|cell| cell.contains(','));
                let table = CsvTable { has_decimal_commas: separator != b',' && has_commas, header };
                table.check_header(&rows, design, &mut problems);
                problems.extend(doubtful_thousands(separator, &rows));
                self.cues.extend(table.cues(&rows, &mut problems));
            }
            None => {
                let cure = "start the table with a row such as `time,speed_ref`, the time being in seconds";
                problems.error(file.span(0..0), "no row has `time` and a tag", cure);
            }
        }
        if problems.has_errors() { Err(problems.report(&self.sources)) } else { Ok(()) }
    }
}

/// Where a table's header is. Whatever stands above it is a title.
struct Heading {
    separator: u8,
    row: usize,
    time_column: usize,
}

impl Heading {
    /// The first row with a time and a known tag. A title may say "time" too, so one with no known tag is a last
    /// resort.
    fn find(file: FileId, text: &str, design: &Design) -> Option<Self> {
        let candidates = [b',', b';', b'\t'].into_iter().flat_map(|separator| {
            rows(file, text, separator).take(LONGEST_TITLE).enumerate().filter_map(move |(row, (_, cells))| {
                let time_column = cells.iter().position(|cell| is_time(cell)).filter(|_| cells.len() > 1)?;
                let names_a_tag = cells.iter().any(|cell| !is_time(cell) && design.knows(cell));
                Some((!names_a_tag, Self { separator, row, time_column }))
            })
        });
        candidates.min_by_key(|(is_doubtful, _)| *is_doubtful).map(|(_, heading)| heading)
    }

    fn time_first(&self, (span, mut cells): Row) -> Row {
        cells.resize(cells.len().max(self.time_column + 1), String::new());
        cells[..=self.time_column].rotate_right(1);
        (span, cells)
    }
}

/// With semicolons `1.500` may be fifteen hundred, and so may `1,500` with tabs, unless another number shows otherwise.
fn doubtful_thousands(separator: u8, rows: &[Row]) -> Option<Problem> {
    let mark = match separator {
        b';' => '.',
        b'\t' => ',',
        _ => return None,
    };
    let may_be_thousands = |cell: &str| {
        let (head, tail) = cell.trim_start_matches(['-', '+']).split_once(mark).unwrap_or_default();
        (1..=3).contains(&head.len()) && !head.starts_with('0') && tail.len() == 3 && tail.parse::<u16>().is_ok()
    };
    let cells = rows.iter().flat_map(|(span, cells)| cells.iter().map(move |cell| (span, cell)));
    let mut marked = cells.filter(|(_, cell)| cell.contains(['.', ',']));
    let (span, first) = marked.clone().next()?;
    marked.all(|(_, cell)| may_be_thousands(cell)).then(|| {
        let message = format!("the `{mark}` in `{first}` may mark decimals or thousands");
        Problem::error(*span, message, format!("write `{first}0` for decimals, or leave out every mark of thousands"))
    })
}

fn rows(file: FileId, text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let reader =
        ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes());
    let row = move |record: StringRecord| {
        let rest =
            text[record.position().map_or(0, |position| position.byte() as usize)..].trim_start_matches(['\r', '\n']);
        let start = text.len() - rest.len();
        let tidy = |cell: &str| cell.chars().map(plain_char).collect::<String>().trim().trim_matches('"').to_owned();
        let mut cells: Vec<String> = record.iter().map(tidy).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        (file.span(start..start + rest.find(['\r', '\n']).unwrap_or(rest.len())), cells)
    };
    reader.into_records().flatten().map(row).filter(|(_, cells)| !cells.is_empty())
}

fn is_time(heading: &str) -> bool {
    matches!(&*heading.to_lowercase().replace(' ', ""), "time" | "t" | "time(s)" | "time[s]" | "time_s")
}

struct CsvTable {
    header: Row,
    has_decimal_commas: bool,
}

impl CsvTable {
    fn check_header(&self, rows: &[Row], design: &Design, problems: &mut Problems) {
        let (span, names) = &self.header;
        let mut seen = Vec::new();
        for (column, name) in names.iter().enumerate().skip(1) {
            // A column with nothing in it at all is only a spreadsheet's spacing.
            if name.is_empty() {
                if rows.iter().any(|(_, cells)| cells.get(column).is_some_and(|cell| !cell.is_empty())) {
                    problems.error(*span, "a column has values and no heading", "head it with a tag, or remove it");
                }
                continue;
            }
            match design.find_in_file(&Name::new(name, *span), true).map(|tag| tag.param()) {
                Err(problem) => problems.add(problem),
                Ok(param) if seen.contains(&param) => {
                    problems.error(*span, format!("`{name}` comes twice"), "remove one")
                }
                Ok(param) => seen.push(param),
            }
        }
    }

    fn cues(&self, rows: &[Row], problems: &mut Problems) -> Vec<Cue> {
        let (mut cues, mut latest) = (Vec::new(), 0);
        for (span, cells) in rows {
            match self.row(cells, latest) {
                Ok((at, values)) => {
                    latest = at;
                    let given = self.header.1[1..].iter().zip(values).filter(|(_, value)| !value.is_empty());
                    let cue =
                        |(tag, value): (&String, _)| Cue { at: Some(at), tag: tag.clone(), value, span: Some(*span) };
                    cues.extend(given.map(cue));
                }
                Err((message, cure)) => problems.error(*span, message, cure),
            }
        }
        cues
    }

    /// A row's time and its values with decimal points, or what is wrong with it and the cure.
    fn row(&self, cells: &[String], latest: u64) -> Result<(u64, Vec<String>), (String, &'static str)> {
        let columns = self.header.1.len();
        if cells.len() > columns {
            let message = format!("this row has {} cells, and the header {columns}", cells.len());
            return Err((message, "with decimal commas, separate the cells with semicolons"));
        }
        let number = |cell: &String| match (self.has_decimal_commas, cell.contains('.'), cell.contains(',')) {
            (true, true, _) => {
                Err((format!("`{cell}` has a point, in a file with decimal commas"), "use one of the two"))
            }
            (false, _, true) => {
                Err((format!("the comma in `{cell}` may mark decimals or thousands"), "write a decimal point"))
            }
            _ => Ok(cell.replace(',', ".")),
        };
        let mut values = cells.iter().map(number).collect::<Result<Vec<String>, _>>()?;
        let time = values.remove(0);
        let in_seconds = parse_number(&time).and_then(|seconds| u64::try_from((seconds * 1_000_000_000).round()).ok());
        match in_seconds.or_else(|| parse_duration(&time).ok()) {
            None => Err((format!("`{time}` is not a time"), "write seconds from 0, or a duration such as 10ms")),
            Some(at) if at < latest => {
                Err(("this row's time is before that of the row above".into(), "sort the rows by time"))
            }
            Some(at) => Ok((at, values)),
        }
    }
}
