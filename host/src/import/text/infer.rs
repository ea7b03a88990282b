//! What the columns of a table without a header mean, where its values leave no doubt.

use std::collections::HashSet;

use super::columns::{Columns, Role};
use super::numbers::{is_missing, looks_numeric};
use super::table::Row;
use super::units;
use crate::error::{Result, refuse};

/// The columns of a table without a header, where its values leave one likely reading.
pub fn inferred<'a>(rows: impl Iterator<Item = Row<'a>> + Clone, width: usize) -> Result<Columns> {
    let full = rows.filter(|row| row.len == width);
    let cells = |at: usize| full.clone().map(move |row| row.cell(at)).filter(|cell| !is_missing(cell));
    // By majority, so that one mistyped number is reported as such.
    let numeric = |at: usize| cells(at).filter(|cell| looks_numeric(cell)).count() * 2 > cells(at).count();
    let digits = |at: usize| cells(at).all(|cell| cell.bytes().all(|byte| byte.is_ascii_digit()));
    let distinct = |at: usize| cells(at).collect::<HashSet<_>>();
    let value = |cell: &str| cell.replace(',', ".").parse::<f64>().ok();
    let values = |at: usize| cells(at).filter_map(value);

    // Some tools write every number with a point, ids too.
    let whole = |at: usize| values(at).all(|value| value.fract() == 0.0);

    let names = |at: usize| !numeric(at) || whole(at);
    let unique = distinct(0).len() == cells(0).count();
    let counts_up = values(0).zip(values(0).skip(1)).all(|(a, b)| b == a + 1.0);
    let padded = cells(0).any(|cell| cell.len() > 1 && cell.starts_with('0'));
    let numbered = whole(0) && counts_up && full.clone().count() > 2;
    let ids =
        !numeric(0) || numbered || (digits(0) && unique && (counts_up || padded || (1..width).any(|at| !digits(at))));
    let ends = width > 2 && names(0) && names(1) && (!numeric(1) || !distinct(0).is_disjoint(&distinct(1)));
    let chances = width == 3
        && (cells(2).all(|cell| cell.ends_with('%'))
            || (values(2).all(|chance| (0.0..=1.0).contains(&chance)) && !whole(2)));
    let with_units = |at: usize| cells(at).any(|cell| units::energy(cell).is_ok() && !looks_numeric(cell));

    let reading = match width {
        2 if numbered => refuse!(
            "there is no header, and the first of only two columns counts up like ids; add the missing coordinate, or use --columns x,y"
        ),
        2 if numeric(0) && numeric(1) => "x,y",
        3 if ends && (!numeric(1) || (chances && !unique)) => "from,to,pdr",
        3 if ends && chances => refuse!(
            "there is no header, and the rows could be links or positions; settle it with --columns from,to,pdr or --columns id,x,y"
        ),
        3 if with_units(2) => "x,y,battery",
        3 if ids => "id,x,y",
        3 if !digits(0) => "x,y,z",
        3 => refuse!(
            "there is no header, and the first column could be ids or x; settle it with --columns id,x,y or x,y,z or from,to,pdr"
        ),
        4 if ends && (!numeric(1) || !unique) => "from,to,tx,rx",
        4 if ids && with_units(3) => "id,x,y,battery",
        4 if ids => "id,x,y,z",
        5 if ids && with_units(4) => "id,x,y,z,battery",
        _ => refuse!(
            "there is no header that names the columns, such as id,x,y or from,to,pdr; add one, or name all {width} with --columns"
        ),
    };
    let columns = Columns::given(&reading.split(',').map(String::from).collect::<Vec<_>>())?;
    let like_degrees = |role| {
        let (low, high) = columns
            .get(role)
            .into_iter()
            .flat_map(|column| values(column.at))
            .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        low < high && high - low < 0.5 && high.abs() <= 180.0
    };
    if like_degrees(Role::X) && like_degrees(Role::Y) {
        refuse!(
            "there is no header, and the positions could be degrees or metres; settle it with --columns {} or {reading}",
            reading.replace("x,y", "lat,lon")
        );
    }
    Ok(columns)
}
