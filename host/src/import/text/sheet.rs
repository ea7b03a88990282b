//! A table whose header is found and whose cells can be read as values.

use std::collections::{HashMap, HashSet};

use super::columns::{Column, Columns, Kind, Role};
use super::infer::inferred;
use super::mark::decimal_mark;
use super::numbers::{is_missing, looks_numeric, plain};
use super::table::{Row, Table};
use super::units;
use crate::decimal::Decimal;
use crate::error::{Result, counted, listed, quoted, refuse};
use crate::import::flags::{ImportFlags, Mark};

/// The header is looked for in this many rows.
const HEAD: usize = 100;

pub struct Sheet<'a> {
    pub columns: Columns,
    pub kind: Kind,
    /// The rows of data.
    pub rows: Vec<Row<'a>>,
    mark: Mark,
    /// The nanojoules in one unit of a column that names none.
    energy_unit: Option<Decimal>,
}

/// Notes the rows that were passed over for one reason.
pub fn note_passed(notes: &mut Vec<String>, lines: &[usize], reason: &str) {
    if !lines.is_empty() {
        let more = if lines.len() > 3 { ", ..." } else { "" };
        notes.push(format!(
            "passed over {} {reason}: line {}{more}",
            counted(lines.len(), "row"),
            listed(lines.iter().take(3))
        ));
    }
}

/// The error for a cell that must have a value and has none.
pub fn no_value(row: Row, role: Role) -> crate::Error {
    row.error(format!("{} has no value; fill it in or remove the row", role.name()))
}

fn has_number(row: &Row) -> bool {
    row.cells().any(looks_numeric)
}

/// The columns, the names that the file gives them, and the first row of data.
fn find_header(table: &Table, flags: &ImportFlags) -> Result<(Columns, Vec<String>, usize)> {
    let given = (!flags.columns.is_empty()).then(|| Columns::given(&flags.columns)).transpose()?;
    for (at, row) in table.rows().take(HEAD).enumerate().filter(|_| given.is_none()) {
        if let Some(mut columns) = Columns::named(row.cells()).map_err(|error| row.error(error))? {
            let mut seen = HashSet::new();
            if table.rows().skip(at + 1).all(|row| !row.cell(0).is_empty() && seen.insert(row.cell(0))) {
                columns.adopt_ids();
            }
            return Ok((columns, row.cells().map(String::from).collect(), at + 1));
        }
    }
    let mut widths = HashMap::new();
    table.rows().take(10 * HEAD).filter(has_number).for_each(|row| *widths.entry(row.len).or_insert(0) += 1);
    let Some((width, _)) = widths.into_iter().max_by_key(|(width, count)| (*count, *width)) else {
        refuse!(
            "has no rows of numbers; sinkplan reads networks, tables of positions or links, K7 traces and Cooja simulations"
        );
    };
    // A title may hold a number, but not in a row as wide as the data, and not mostly numbers.
    let is_data = |row: &Row| {
        has_number(row) && (row.len == width || 2 * row.cells().filter(|cell| looks_numeric(cell)).count() > row.len)
    };
    let first = table.rows().position(|row| is_data(&row)).unwrap_or(0);
    if let Some(columns) = given {
        return Ok((columns, Vec::new(), first));
    }
    if let Some(columns) =
        Columns::named(table.comment.iter().map(String::as_str))?.filter(|columns| columns.width >= width)
    {
        return Ok((columns, table.comment.clone(), 0));
    }
    if let Some(above) = table.rows().take(first).next_back().filter(|row| row.len == width && table.separator != b' ')
    {
        let names = listed(above.cells().map(quoted));
        return Err(above.error(format!("the header {names} does not name x and y, lat and lon, or from and to with pdr or with tx and rx; say what the columns are with --columns")));
    }
    Ok((inferred(table.rows().skip(first), width)?, Vec::new(), first))
}

impl<'a> Sheet<'a> {
    pub fn new(table: &'a Table, flags: &ImportFlags, notes: &mut Vec<String>) -> Result<Self> {
        let (columns, header, first) = find_header(table, flags)?;
        let kind = columns.kind().unwrap_or(Kind::Positions);
        notes.push(describe(&columns, &header, flags));
        let is_header = |row: &Row| {
            !header.is_empty()
                && row.len == header.len()
                && row.cells().zip(&header).all(|(a, b)| a.eq_ignore_ascii_case(b))
        };
        let lines = |rows: &mut dyn Iterator<Item = Row>| rows.map(|row| row.line).collect::<Vec<_>>();
        note_passed(notes, &lines(&mut table.rows().take(first).filter(|row| !is_header(row))), "above the data");
        note_passed(notes, &lines(&mut table.rows().skip(first).filter(is_header)), "repeating the header");
        let mut rows: Vec<Row> = table.rows().skip(first).filter(|row| !is_header(row)).collect();

        let numeric: Vec<usize> = columns
            .used
            .iter()
            .filter(|column| {
                !matches!(
                    column.role,
                    Role::Id | Role::From | Role::To | Role::Time | Role::Channel | Role::Transaction
                )
            })
            .map(|column| column.at)
            .collect();
        let is_total = |row: &Row| {
            ["total", "totals", "sum", "mean", "average"]
                .iter()
                .any(|word| row.cell(0).trim_end_matches(':').eq_ignore_ascii_case(word))
        };
        let is_remark = |row: &Row| {
            (row.len == 1 || table.separator == b' ')
                && !looks_numeric(row.cell(0))
                && row.cells().any(|cell| cell.contains(' ') || row.len > 1)
                && !numeric.iter().all(|at| looks_numeric(row.cell(*at)))
        };
        let is_rule = |row: &Row| row.cells().all(|cell| cell.chars().all(|c| "-=:+".contains(c)));
        let end = rows.iter().rposition(|row| !is_total(row) && !is_remark(row)).map_or(0, |last| last + 1);
        note_passed(notes, &lines(&mut rows.drain(end..)), "below the data");
        rows.retain(|row| !is_rule(row));
        if rows.is_empty() {
            refuse!("has a header but no rows of data; add them");
        }
        if let Some(row) = rows.iter().find(|row| row.len > columns.width && !row.cell(columns.width).starts_with('#'))
        {
            let cause =
                "a decimal comma or a name with the separator in it needs quotes; or name every column with --columns";
            return Err(row.error(format!("has {} cells where there are {} columns; {cause}", row.len, columns.width)));
        }
        let cells = rows.iter().flat_map(|row| numeric.iter().map(|at| (*row, row.cell(*at))));
        let mark = flags.decimal.map_or_else(|| decimal_mark(cells, table.separator, notes), Ok)?;
        let sheet = Self { columns, kind, rows, mark, energy_unit: flags.energy_unit };
        for column in [Role::Battery, Role::Tx, Role::Rx].into_iter().filter_map(|role| sheet.columns.get(role)) {
            if column.unit.is_empty()
                && flags.energy_unit.is_none()
                && sheet.rows.iter().any(|row| looks_numeric(row.cell(column.at)))
            {
                notes.push(format!(
                    "warning: the {} column names no unit, and is read as joules; --energy-unit says otherwise",
                    column.role.name()
                ));
            }
        }
        Ok(sheet)
    }

    /// A cell and its column, unless there is no such column or no value.
    fn filled(&self, row: Row<'a>, role: Role) -> Option<(&'a str, &Column)> {
        self.columns.get(role).map(|column| (row.cell(column.at), column)).filter(|(cell, _)| !is_missing(cell))
    }

    /// A cell as it is typed; empty if there is no such column.
    pub fn text(&self, row: Row<'a>, role: Role) -> &'a str {
        self.columns.get(role).map_or("", |column| row.cell(column.at))
    }

    pub fn id(&self, row: Row<'a>, role: Role) -> Result<&'a str> {
        Some(self.text(row, role))
            .filter(|id| !id.is_empty())
            .ok_or_else(|| row.error(format!("{} is empty; fill it in or remove the row", role.name())))
    }

    /// A cell's number, and the cell's own unit or else its column's.
    fn quantity<'s>(&'s self, row: Row<'a>, role: Role) -> Result<Option<(std::borrow::Cow<'a, str>, &'s str)>> {
        let Some((cell, column)) = self.filled(row, role) else { return Ok(None) };
        let (number, unit) = units::split(cell);
        let number = plain(number.trim_end_matches('°'), self.mark)
            .ok_or_else(|| self.wrong(row, role, "is not a number; correct it"))?;
        Ok(Some((number, if unit.is_empty() { &column.unit } else { unit })))
    }

    pub fn wrong(&self, row: Row<'a>, role: Role, fault: &str) -> crate::Error {
        row.error(format!("{} {} {fault}", role.name(), quoted(self.text(row, role))))
    }

    /// A coordinate in metres or degrees.
    pub fn coordinate(&self, row: Row<'a>, role: Role) -> Result<Option<f64>> {
        let Some((number, unit)) = self.quantity(row, role)? else { return Ok(None) };
        let factor = match (role, &*unit.to_lowercase()) {
            (Role::Latitude, "n")
            | (Role::Longitude, "e")
            | (Role::Latitude | Role::Longitude, "" | "°" | "deg" | "degrees" | "wgs84") => Some(1.0),
            (Role::Latitude, "s") | (Role::Longitude, "w") => Some(-1.0),
            (Role::Latitude | Role::Longitude, _) => None,
            _ => units::length_unit(unit),
        };
        let factor = factor.ok_or_else(|| {
            self.wrong(
                row,
                role,
                &format!("has the unknown unit {}; use m, cm, mm, km, ft or decimal degrees", quoted(unit)),
            )
        })?;
        let value = number.parse::<f64>().ok().map(|number| number * factor + 0.0).filter(|value| value.abs() <= 1e12);
        value.map(Some).ok_or_else(|| self.wrong(row, role, "is too large for a position; correct it"))
    }

    /// A probability, which may be given in percent.
    pub fn chance(&self, row: Row<'a>, role: Role) -> Result<Option<f64>> {
        let Some((number, unit)) = self.quantity(row, role)? else { return Ok(None) };
        // Moving the point in the text keeps 85% the very number that 0.85 is.
        let chance = match unit {
            "%" => format!("{number}e-2").parse().or_else(|_| number.parse().map(|percent: f64| percent / 100.0)).ok(),
            _ if units::split(self.text(row, role)).1.is_empty() => number.parse().ok(),
            _ => None,
        };
        let fault = "is not from 0 to 1; if the column is in percent, call it percent in the header or in --columns";
        chance.filter(|chance| (0.0..=1.0).contains(chance)).map(Some).ok_or_else(|| self.wrong(row, role, fault))
    }

    /// An energy in nanojoules.
    pub fn energy(&self, row: Row<'a>, role: Role) -> Result<Option<Decimal>> {
        let Some((number, unit)) = self.quantity(row, role)? else { return Ok(None) };
        let number: Decimal = number.parse().map_err(|fault| self.wrong(row, role, fault))?;
        let unit = match (units::energy_unit(unit), self.energy_unit) {
            (Ok(unit), _) => unit,
            // The flag also completes a header's `mAh`, which lacks its voltage.
            (_, Some(given)) if units::split(self.text(row, role)).1.is_empty() => given,
            _ if unit.is_empty() => Decimal::new(1, 9),
            (Err(fault), _) => {
                return Err(self.wrong(
                    row,
                    role,
                    &format!("is in {}, and {fault}; for bare numbers use --energy-unit, as in mAh@3V", quoted(unit)),
                ));
            }
        };
        number.times(unit).map(Some).ok_or_else(|| self.wrong(row, role, "has too many digits; round it"))
    }
}

fn describe(columns: &Columns, header: &[String], flags: &ImportFlags) -> String {
    let name = |column: &Column| match header.get(column.at) {
        Some(name) if name != column.role.name() => format!("{} = {}", column.role.name(), quoted(name)),
        Some(name) => name.clone(),
        None => format!("{} = column {}", column.role.name(), column.at + 1),
    };
    let unused: Vec<String> = header
        .iter()
        .enumerate()
        .filter(|(at, _)| columns.used.iter().all(|column| column.at != *at))
        .map(|(_, name)| quoted(name))
        .collect();
    let remark = match () {
        () if !unused.is_empty() => format!("; not used: {} (see --columns)", listed(unused)),
        () if header.is_empty() && flags.columns.is_empty() => {
            "; taken from the values, as there is no header (--columns says otherwise)".into()
        }
        () => String::new(),
    };
    format!("columns: {}{remark}", listed(columns.used.iter().map(name)))
}
