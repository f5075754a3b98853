//! Changing a program's text block by block. The controller checks the result before it saves it.

use std::ops::Range;

use tautline_api::DiagramBlock;
use tautline_api::page::same_name;

pub fn label(block: &DiagramBlock) -> &str {
    block.name.rsplit('.').next().unwrap_or(&block.name)
}

/// The bytes of a block's statement, without its indentation or its last line ending.
///
/// The file may have been saved since it was loaded, so this takes the nearest line that starts with the label.
pub fn statement(text: &str, block: &DiagramBlock) -> Option<Range<usize>> {
    let lines =
        text.split_inclusive('\n').scan(0, |start, line| Some((std::mem::replace(start, *start + line.len()), line)));
    let lines: Vec<(usize, &str)> = lines.collect();
    let starts_it =
        |line: &str| line.trim_start().split([' ', '\t', '=']).next().is_some_and(|word| same_name(word, label(block)));
    let first = (0..lines.len()).filter(|&n| starts_it(lines[n].1)).min_by_key(|n| (n + 1).abs_diff(block.line))?;
    let mut open = 0;
    let (start, line) = lines[first..].iter().find(|(_, line)| {
        let code = line.split('!').next().unwrap_or(line);
        open += code.matches(['[', '(']).count() as isize - code.matches([']', ')']).count() as isize;
        open <= 0
    })?;
    let (first_start, first_line) = lines[first];
    Some(first_start + first_line.len() - first_line.trim_start().len()..start + line.trim_end().len())
}

/// A statement as one line to edit. A line break stands as `↵`, which keeps the comments of a long statement apart.
pub fn flatten(statement: &str) -> String {
    statement.replace("\r\n", "\n").replace('\n', "↵")
}

fn newline(text: &str) -> &'static str {
    if text.contains("\r\n") { "\r\n" } else { "\n" }
}

pub fn replace(text: &str, statement: Range<usize>, typed: &str) -> String {
    format!("{}{}{}", &text[..statement.start], typed.replace('↵', newline(text)), &text[statement.end..])
}

fn line_start(text: &str, at: usize) -> usize {
    text[..at].rfind('\n').map_or(0, |at| at + 1)
}

/// Adds a statement after another, with the same indentation.
pub fn insert_after(text: &str, statement: Range<usize>, typed: &str) -> String {
    let indentation = &text[line_start(text, statement.start)..statement.start];
    replace(text, statement.end..statement.end, &format!("↵{indentation}{typed}"))
}

pub fn remove(text: &str, statement: Range<usize>) -> String {
    let end = text[statement.end..].find('\n').map_or(text.len(), |at| statement.end + at + 1);
    replace(text, line_start(text, statement.start)..end, "")
}

/// A statement with one input connected to another source, or `None` where it is an expression.
pub fn rewire(statement: &str, input: &str, position: usize, source: &str) -> Option<String> {
    let open = statement.find('[').filter(|&at| !statement[..at].contains(['=', '!']))? + 1;
    let mut items = Vec::new();
    let mut start = None;
    let mut depth = 0;
    let mut in_comment = false;
    let mut is_closed = false;
    for (offset, c) in statement[open..].char_indices() {
        let at = open + offset;
        in_comment = c == '!' || in_comment && c != '\n';
        let ends_item = in_comment || depth == 0 && (c.is_whitespace() || ",;]".contains(c));
        match (ends_item, start) {
            (true, _) => items.extend(start.take().map(|from| from..at)),
            (false, None) => start = Some(at),
            _ => {}
        }
        depth += if in_comment { 0 } else { i32::from(c == '(') - i32::from(c == ')') };
        if !in_comment && depth == 0 && ";]".contains(c) {
            is_closed = true;
            break;
        }
    }
    if !is_closed {
        return None;
    }
    let name = |item: &Range<usize>| {
        statement[item.clone()].split_once('=').map(|(name, _)| name).filter(|name| !name.contains('('))
    };
    let named = items.iter().find(|item| name(item).is_some_and(|name| same_name(name, input)));
    let (range, new) = match (named, items.get(position).filter(|item| name(item).is_none())) {
        (Some(item), _) => (item.clone(), format!("{input}={source}")),
        (None, Some(item)) => (item.clone(), source.to_owned()),
        (None, None) => {
            let at = items.last().map_or(open, |item| item.end);
            (at..at, format!("{}{input}={source}", if items.is_empty() { "" } else { " " }))
        }
    };
    Some(format!("{}{new}{}", &statement[..range.start], &statement[range.end..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rewiring_changes_one_input_however_it_was_given() {
        let cases = [
            ("p PID [a b; kp=1] ! [x]", "p PID [a new; kp=1] ! [x]"),
            ("p PID [(a = 1) (b * 2); kp=1]", "p PID [(a = 1) new; kp=1]"),
            ("p PID [SP=b pv=a;]", "p PID [sp=new pv=a;]"),
            ("p PID [a ff=c; kp=1]", "p PID [a ff=c sp=new; kp=1]"),
            ("p PID [a ! not; this\n   b;]", "p PID [a ! not; this\n   new;]"),
            ("p PID [;]", "p PID [sp=new;]"),
        ];
        for (old, new) in cases {
            assert_eq!(rewire(old, "sp", 1, "new").unwrap(), new);
        }
        assert_eq!(rewire("p = a + b ! [m]", "a", 0, "new"), None);
    }

    #[test]
    fn a_statement_is_found_with_its_continuation_after_lines_have_moved() {
        let text = "! added\r\na ADJ [; 1]\r\n  p PID [a a; ! gains:\r\n      kp=1]\r\nq = p\r\n";
        let block = DiagramBlock { name: "line.P".into(), line: 2, ..DiagramBlock::default() };
        let found = statement(text, &block).unwrap();
        let flat = flatten(&text[found.clone()]);
        assert_eq!(flat, "p PID [a a; ! gains:↵      kp=1]");
        assert_eq!(replace(text, found.clone(), &flat), text);
        assert_eq!(remove(text, found.clone()), "! added\r\na ADJ [; 1]\r\nq = p\r\n");
        assert_eq!(insert_after(text, found, "r = 1"), text.replace("q = p", "  r = 1\r\nq = p"));
    }
}
