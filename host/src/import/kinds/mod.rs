//! One reader for each kind of file, and the signs by which the kinds are told apart.

mod cooja;
mod foreign;
mod geojson;
mod graph;
mod k7;
mod links;
mod positions;
mod tossim;
mod tsplib;

use super::ImportFlags;
use super::survey::Survey;
use super::text::columns::Kind;
use super::text::records;
use super::text::sheet::Sheet;
use super::text::table::{self, Table};
use crate::error::{Result, quoted, refuse};
use crate::json::{self, Object};

/// Whether the text is meant as one of sinkplan's own files, valid or not.
pub fn is_own(text: &str) -> bool {
    let unlabelled = || {
        json::parse::<Object>(text)
            .is_ok_and(|file| file.get("links").and(file.get("sink").or(file.get("sinks"))).is_some())
    };
    text.trim_start().starts_with('{') && (text.contains("\"sinkplan-") || unlabelled())
}

pub fn survey(text: &str, flags: &ImportFlags, notes: &mut Vec<String>) -> Result<Survey> {
    let content = text.trim_start();
    if content.is_empty() {
        refuse!("is empty; check that it was saved");
    }
    if content.starts_with('<') {
        return cooja::read(text, flags, notes);
    }
    if let Some(trace) = k7::Trace::recognise(text) {
        return trace.read(flags, notes);
    }
    if is_json(content) {
        return match json::parse::<Object>(text) {
            Ok(file) if geojson::is(&file) => geojson::read(text, &file, flags, notes),
            Ok(file) if graph::is(&file) => graph::read(text, &file, flags, notes),
            _ => from_table(&records::read(text, notes)?, flags, notes),
        };
    }
    let mut lines = content.lines().filter(|line| !line.trim().is_empty() && table::comment(line).is_none());
    if lines.next().is_some_and(|line| is_json(line.trim_start())) {
        let comment = content.lines().next().unwrap_or_default();
        refuse!("begins with the comment {}, which JSON does not allow; remove it", quoted(comment));
    }
    if tsplib::is(text) {
        return tsplib::read(text, notes);
    }
    if tossim::is(text) {
        return tossim::read(text, flags, notes);
    }
    foreign::refuse_text(text)?;
    from_table(&Table::parse(text, 0, notes)?, flags, notes)
}

/// A title in brackets is not JSON.
fn is_json(content: &str) -> bool {
    content.starts_with('{') || content.strip_prefix('[').is_some_and(|rest| !rest.starts_with(char::is_alphabetic))
}

fn from_table(table: &Table, flags: &ImportFlags, notes: &mut Vec<String>) -> Result<Survey> {
    let sheet = Sheet::new(table, flags, notes)?;
    match sheet.kind {
        Kind::Positions => positions::read(&sheet, flags, notes),
        Kind::Measured if flags.trace.is_some() => k7::read_rows(&sheet, None, flags, notes),
        _ => links::read(&sheet, Survey::default(), flags, notes),
    }
}
