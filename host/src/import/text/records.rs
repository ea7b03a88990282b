//! A JSON array of objects, as a table.

use super::table::{Table, clean};
use crate::error::{Result, quoted, refuse};
use crate::json::{self, List, Object};
use crate::limits;

/// The array may be the only one inside an object, as web services return it, or be one object a line.
pub fn read(text: &str, notes: &mut Vec<String>) -> Result<Table> {
    let objects: Vec<Object> = if text.trim_start().starts_with('[') {
        json::parse::<List<_, { limits::LINKS }>>(text)?.0
    } else if let Ok(wrapper) = json::parse::<Object>(text) {
        let arrays: Vec<_> = wrapper
            .0
            .iter()
            .filter(|(_, value)| value.raw().strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with('{')))
            .collect();
        let [(name, array)] = arrays[..] else {
            refuse!(
                "is JSON, but neither a network, which has a \"format\" field, nor one array of objects; see `sinkplan import --help`"
            );
        };
        notes.push(format!("the rows are those of the array {}", quoted(name)));
        json::parse::<List<_, { limits::LINKS }>>(array.raw())?.0
    } else {
        let lines = text.lines().filter(|line| !line.trim().is_empty()).take(limits::LINKS + 1);
        // If it is not one object a line either, the fault to report is the whole file's.
        lines
            .map(json::parse)
            .collect::<Result<_>>()
            .or_else(|_| json::parse::<Object>(text).map(|whole| vec![whole]))?
    };
    limits::check(objects.len(), limits::LINKS, "objects")?;

    let mut names: Vec<&str> = Vec::new();
    for (name, _) in objects.iter().flat_map(|object| &object.0) {
        if !names.iter().any(|known| known.eq_ignore_ascii_case(name)) {
            names.push(name);
            limits::check(names.len() * objects.len(), limits::PLAN_CELLS, "cells")?;
            limits::check(names.len(), limits::COLUMNS, "different fields")?;
        }
    }
    let mut table = Table::default();
    table.push(1, names.iter().copied().map(clean));
    let (mut line, mut counted_to) = (1, 0);
    for object in &objects {
        let Some((_, first)) = object.0.first() else { continue };
        line += text[counted_to..first.offset(text)].matches('\n').count();
        counted_to = first.offset(text);
        let cells: Vec<_> =
            names.iter().map(|name| object.get(name).map(|value| value.text()).unwrap_or_default()).collect();
        if let Some((name, value)) = object.0.iter().find(|(name, value)| {
            value.unless_null().is_some()
                && object.get(name).is_none_or(|first| first.offset(text) != value.offset(text))
        }) {
            return Err(value.error(text, format!("the field {} is given twice; keep one", quoted(name))));
        }
        table.push(line, cells.iter().map(|cell| clean(cell)));
    }
    Ok(table)
}
