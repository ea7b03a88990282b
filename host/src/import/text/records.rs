//! JSON objects as the rows of a table.

use std::borrow::Cow;

use super::table::{Table, clean};
use crate::error::{Result, quoted, refuse};
use crate::json::{self, List, Object, Value};
use crate::limits;

/// The objects of an array.
pub fn objects(array: &str) -> Result<Vec<Object<'_>>> {
    Ok(json::parse::<List<_, { limits::LINKS }>>(array)?.0)
}

/// The array may be the only one inside an object, as web services return it, or be one object a line.
pub fn read(text: &str, notes: &mut Vec<String>) -> Result<Table> {
    let objects: Vec<Object> = if text.trim_start().starts_with('[') {
        let items = text.trim_start()[1..].trim_start();
        if items.starts_with('[') {
            refuse!("is a JSON array of arrays, whose columns have no names; give an array of objects, or a table");
        }
        objects(text)?
    } else if let Ok(wrapper) = json::parse::<Object>(text) {
        let arrays: Vec<_> = wrapper
            .0
            .iter()
            .filter(|(_, value)| value.raw().strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with('{')))
            .collect();
        let [(name, array)] = arrays[..] else {
            refuse!(
                "is JSON, but not a network, which has a \"format\" field, nor nodes and links, GeoJSON or one array \
                 of objects; see `sinkplan import --help`"
            );
        };
        notes.push(format!("the rows are those of the array {}", quoted(name)));
        objects(array.raw())?
    } else {
        let lines = text.lines().filter(|line| !line.trim().is_empty()).take(limits::LINKS + 1);
        // If it is not one object a line either, the fault to report is the whole file's.
        lines
            .map(json::parse)
            .collect::<Result<_>>()
            .or_else(|_| json::parse::<Object>(text).map(|whole| vec![whole]))?
    };
    table(text, &objects)
}

/// The object with the fields of its `properties` as its own, and a `pos` array as x, y and z.
pub fn flattened(object: Object) -> Object {
    let mut fields = Vec::new();
    for (name, value) in &object.0 {
        match (&*name.to_lowercase(), json::parse::<Object>(value.raw()), json::parse::<Vec<Value>>(value.raw())) {
            ("properties", Ok(inner), _) => {
                fields.extend(inner.0.into_iter().filter(|(name, _)| object.get(name).is_none()));
            }
            ("pos" | "position", _, Ok(axes)) => fields.extend(["x", "y", "z"].map(Cow::from).into_iter().zip(axes)),
            _ => fields.push((name.clone(), *value)),
        }
    }
    Object(fields)
}

/// The fields' names are the header. `text` is the whole file, in which the objects stand in order.
pub fn table(text: &str, objects: &[Object]) -> Result<Table> {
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
    for object in objects {
        let Some(start) = object.0.iter().map(|(_, value)| value.offset(text)).min() else { continue };
        line += text[counted_to..start].matches('\n').count();
        counted_to = start;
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
