//! One reader for each kind of file, and the signs by which the kinds are told apart.

mod cooja;
mod links;
mod positions;

use super::ImportFlags;
use super::survey::Survey;
use super::text::columns::Kind;
use super::text::records;
use super::text::sheet::Sheet;
use super::text::table::{self, Table};
use crate::error::{Result, quoted, refuse};
use crate::json::{self, Object};

pub fn survey(text: &str, flags: &ImportFlags, notes: &mut Vec<String>) -> Result<Survey> {
    let content = text.trim_start();
    let (first, rest) = content.split_once('\n').unwrap_or((content, ""));
    // A K7 trace is a line of JSON and then a table.
    let trace = rest.trim_start().starts_with(|c| c != '{') && json::parse::<Object>(first).is_ok();
    let bracketed_title = content.strip_prefix('[').is_some_and(|rest| rest.starts_with(char::is_alphabetic));
    let mut uncommented = content.lines().filter(|line| !line.trim().is_empty() && table::comment(line).is_none());
    if table::comment(first).is_some()
        && uncommented.next().is_some_and(|line| line.trim_start().starts_with(['{', '[']))
    {
        refuse!("begins with the comment {}, which JSON does not allow; remove it", quoted(first));
    }
    let table = match content.chars().next() {
        None => refuse!("is empty; check that it was saved"),
        Some('<') => return cooja::read(text, notes),
        Some(_) if trace => Table::parse(text, text[..text.len() - content.len()].matches('\n').count() + 1, notes)?,
        Some('[' | '{') if !bracketed_title => records::read(text, notes)?,
        Some(_) => Table::parse(text, 0, notes)?,
    };
    let sheet = Sheet::new(&table, flags, notes)?;
    match sheet.kind {
        Kind::Positions => positions::read(&sheet, notes),
        Kind::Measured => links::read_measured(&sheet, trace, notes),
        Kind::Costed => links::read_costed(&sheet, notes),
    }
}
