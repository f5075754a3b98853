//! From a page's text to its symbols, with every problem in one pass.

use super::shapes::HEADER;
use super::words::{MAX_WORDS, Word, words};
use super::*;

/// Reads a page, and reports all its problems in the order of the text. A symbol with a problem is kept if it can still
/// be drawn.
pub fn parse(text: &str) -> (Page, Vec<Problem>) {
    let mut problems = Vec::new();
    let entries = entries(text, &mut problems);
    let page = Page { title: String::new(), size: DEFAULT_SIZE, symbols: Vec::new(), header: Entry::default() };
    let mut parser = Parser { page, problems };
    let mut entries = entries.into_iter().peekable();
    match entries.next_if(|words| same_name(words[0].text, "page")) {
        Some(words) => parser.header(words),
        None => {
            let span = entries.peek().map_or(0..0, |words| words[0].span.clone());
            parser.problem(span, "the page has no header", r#"begin the file with `page format=1 title="Overview"`"#);
        }
    }
    for (count, words) in entries.enumerate() {
        if count == MAX_SYMBOLS {
            parser.problem(words[0].span.clone(), format!("more than {MAX_SYMBOLS} symbols"), "split the page");
            break;
        }
        parser.symbol(words);
    }
    parser.check_paths();
    parser.problems.sort_by_key(|problem| problem.span.start);
    (parser.page, parser.problems)
}

/// The words of each symbol. A line that starts with `key=value` continues the one before.
fn entries<'a>(text: &'a str, problems: &mut Vec<Problem>) -> Vec<Vec<Word<'a>>> {
    let mut entries: Vec<Vec<Word>> = Vec::new();
    let mut base = 0;
    let mut count = 0;
    for line in text.split(['\n', '\r']) {
        let words = words(line, base, problems);
        base += line.len() + 1;
        count += words.len();
        if let Some(last) = words.last().filter(|_| count > MAX_WORDS) {
            let message = format!("more than {MAX_WORDS} words");
            *problems = vec![Problem { span: last.span.clone(), message, cure: "split the page".into() }];
            break;
        }
        match (words.first(), entries.last_mut()) {
            (None, _) => {}
            (Some(first), Some(entry)) if first.value.is_some() => entry.extend(words),
            _ => entries.push(words),
        }
    }
    entries
}

/// The cure for a wrong word: the nearest of the choices, or a list of them if none is near.
pub(super) fn suggest(wrong: &str, choices: &[&str]) -> String {
    let wrong: String = wrong.to_lowercase().chars().take(64).collect();
    let nearest = choices.iter().map(|choice| (strsim::damerau_levenshtein(&wrong, choice), choice)).min();
    match nearest {
        Some((distance, choice)) if distance <= 1 + choice.len() / 4 => format!("did you mean `{choice}`?"),
        Some(_) => format!("use one of: {}", choices[..choices.len().min(30)].join(", ")),
        None => "there is none to choose from yet".into(),
    }
}

fn pair(text: &str, separators: &[char]) -> Option<(u16, u16)> {
    let (a, b) = text.split_once(separators)?;
    Some((a.trim().parse().ok()?, b.trim().parse().ok()?))
}

fn place(text: &str) -> Option<(u16, u16)> {
    pair(text, &[',']).filter(|&(x, y)| x < MAX_SIZE.0 && y < MAX_SIZE.1)
}

fn size(text: &str) -> Option<(u16, u16)> {
    pair(text, &['x', 'X', '×']).filter(|(w, h)| (1..=MAX_SIZE.0).contains(w) && (1..=MAX_SIZE.1).contains(h))
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && !text.contains(|c: char| c.is_whitespace() || c.is_control() || ",\"=#".contains(c))
}

/// What the value should have been, if it is wrong.
fn expected(field: &Field) -> Option<String> {
    let value = field.value.as_str();
    let point = if value.contains(',') { ", with a point and no comma" } else { "" };
    let (good, wanted) = match field.key.holds {
        Holds::Text => (!value.is_empty(), "some text, in quotes if it has spaces".into()),
        Holds::Place => (place(value).is_some(), "a column and a row, such as `12,3`".into()),
        Holds::Size => (size(value).is_some(), "columns and rows from 1x1 to 400x120, such as `20x4`".into()),
        Holds::Number => (number(value).is_some(), format!("a number{point}")),
        Holds::Positive => (number(value).is_some_and(|n| n > 0.0), format!("a number above 0{point}")),
        Holds::Digit => (matches!(value.as_bytes(), [b'0'..=b'9']), "a whole number from 0 to 9".into()),
        Holds::Letter => (matches!(value.as_bytes(), [c] if c.is_ascii_alphabetic()), "one letter, A to Z".into()),
        Holds::OneOf(words) => (words.iter().any(|word| same_name(word, value)), words.join(" or ")),
        Holds::Tag | Holds::SettableTag => (is_name(value), "a tag, such as `line.speed`".into()),
        Holds::Drive => (is_name(value), "a drive's name".into()),
        Holds::Page => (!value.is_empty(), "a page's name, such as `overview`".into()),
        Holds::Tags => (field.items().all(|(tag, _)| is_name(tag)), "tags, such as `line.speed,line.speed_ref`".into()),
        Holds::Path => {
            let good =
                field.items().all(|(step, _)| wrap(step).is_some()) && (2..=200).contains(&field.items().count());
            (good, r#"2 to 200 rolls, such as `"over unwind, under idler"`"#.into())
        }
    };
    (!good).then_some(wanted)
}

struct Parser {
    page: Page,
    problems: Vec<Problem>,
}

impl Parser {
    fn problem(&mut self, span: Span, message: impl Into<String>, cure: impl Into<String>) {
        self.problems.push(Problem { span, message: message.into(), cure: cure.into() });
    }

    fn header(&mut self, words: Vec<Word>) {
        let entry = self.entry("page", words[0].span.clone(), &words[1..], HEADER);
        if let Some(field) = entry.field("format").filter(|field| number(&field.value) != Some(FORMAT.into())) {
            let message = format!("this page has format {}, and this tautline reads format {FORMAT}", field.value);
            self.problem(field.value_span.clone(), message, "use the release that wrote it");
        }
        self.page.title = entry.field("title").map(|field| field.value.clone()).unwrap_or_default();
        self.page.size = entry.field("size").and_then(|field| size(&field.value)).unwrap_or(DEFAULT_SIZE);
        self.page.header = entry;
    }

    fn symbol(&mut self, words: Vec<Word>) {
        let first = &words[0];
        let Some(&shape) = Shape::ALL.iter().find(|shape| same_name(shape.name(), first.text)) else {
            let cure = match first.text {
                text if text.starts_with(['#', '/', ';']) => "a comment starts with `!`".into(),
                text if same_name(text, "page") => "a file holds one page, whose header comes first".into(),
                text => suggest(text, &Shape::ALL.iter().map(|shape| shape.name()).collect::<Vec<_>>()),
            };
            return self.problem(first.span.clone(), format!("`{}` is not a symbol", first.text), cure);
        };
        let named = words.get(1).filter(|word| word.value.is_none() && is_name(word.text));
        if let Some(word) = named.filter(|word| self.page.symbol(word.text).is_some()) {
            self.problem(word.span.clone(), format!("two symbols are named `{}`", word.text), "rename one");
        }
        let head = first.span.start..named.unwrap_or(first).span.end;
        let entry = self.entry(shape.name(), head, &words[1 + usize::from(named.is_some())..], shape.keys());
        let symbol = Symbol {
            shape,
            name: named.map(|word| word.text.to_owned()).unwrap_or_default(),
            at: entry.field("at").and_then(|field| place(&field.value)).unwrap_or_default(),
            size: entry.field("size").and_then(|field| size(&field.value)).unwrap_or(shape.default_size()),
            entry,
        };
        self.check_symbol(&symbol);
        self.page.symbols.push(symbol);
    }

    fn entry(&mut self, what: &str, head: Span, words: &[Word], keys: &'static [Key]) -> Entry {
        let mut entry = Entry { head, fields: Vec::new() };
        let mut seen = Vec::new();
        let mut misspelt = false;
        for word in words {
            let Some((value, value_span)) = word.value.clone() else {
                let cure = "write `key=value`, put text with spaces in quotes, and start a comment with `!`";
                self.problem(word.span.clone(), format!("`{}` stands alone", word.text), cure);
                continue;
            };
            let Some(key) = keys.iter().find(|key| same_name(key.name, word.text)) else {
                let cure = suggest(word.text, &keys.iter().map(|key| key.name).collect::<Vec<_>>());
                self.problem(word.span.clone(), format!("`{what}` has no key `{}`", word.text), cure);
                misspelt = true;
                continue;
            };
            let field = Field { key, value, span: word.span.clone(), value_span };
            if seen.contains(&key.name) {
                self.problem(field.span, format!("`{}` is given twice", key.name), "remove one");
            } else if let Some(wanted) = expected(&field) {
                self.problem(
                    field.span,
                    format!("`{}` cannot be `{}`", key.name, field.value),
                    format!("give {wanted}"),
                );
            } else {
                entry.fields.push(field);
            }
            seen.push(key.name);
        }
        for key in keys.iter().filter(|key| key.required && !misspelt && !seen.contains(&key.name)) {
            let cure = format!("add `{}=` ({})", key.name, key.help);
            self.problem(entry.head.clone(), format!("`{what}` needs `{}`", key.name), cure);
        }
        entry
    }

    fn check_symbol(&mut self, symbol: &Symbol) {
        let span = |key| symbol.entry.field(key).map_or(symbol.entry.head.clone(), |field| field.span.clone());
        let (right, bottom) = (symbol.at.0 + symbol.size.0, symbol.at.1 + symbol.size.1);
        let (width, height) = self.page.size;
        if right > width || bottom > height {
            let message = format!("this needs a page of {right}x{bottom}, and the page is {width}x{height}");
            self.problem(span("at"), message, "move it, make it smaller, or give the page a larger `size`");
        }
        for (low, high) in [("min", "max"), ("core", "full")] {
            if symbol.number(low).zip(symbol.number(high)).is_some_and(|(low, high)| low >= high) {
                self.problem(span(high), format!("`{high}` is not above `{low}`"), "swap or correct them");
            }
        }
        if symbol.list("tags").count() > MAX_PENS {
            self.problem(span("tags"), format!("a trend has at most {MAX_PENS} pens"), "add another trend");
        }
        if let Some(letter) = symbol.text("key")
            && self.page.symbols.iter().any(|other| other.is("key", letter))
        {
            self.problem(span("key"), format!("two buttons have the key {letter}"), "give this one another");
        }
    }

    fn check_paths(&mut self) {
        let page = &self.page;
        let carriers = page.symbols.iter().filter(|symbol| symbol.shape.carries_web() && !symbol.name.is_empty());
        let names: Vec<&str> = carriers.map(|symbol| symbol.name.as_str()).collect();
        let steps = page.fields().filter(|field| field.key.holds == Holds::Path).flat_map(Field::items);
        let unknown = steps.filter_map(|(step, span)| Some((wrap(step)?.name, span)));
        for (name, span) in unknown.filter(|(name, _)| !names.iter().any(|known| same_name(known, name))).take(100) {
            let message = format!("no reel, roll, nip, bridle or dancer is named `{name}`");
            self.problems.push(Problem { span, message, cure: suggest(name, &names) });
        }
    }
}
