//! Tables of links: with their costs, with a measure of their quality, or with neither.

use std::collections::HashSet;

use crate::error::{Result, counted, quoted, refuse};
use crate::import::ImportFlags;
use crate::import::model::signal::Receiver;
use crate::import::survey::{Links, Means, Survey};
use crate::import::text::columns::{Kind, Role};
use crate::import::text::layout::note_passed;
use crate::import::text::sheet::Sheet;
use crate::import::text::table::Row;
use crate::limits;
use crate::network::{DraftLink, Quality};

/// Adds a table's links, and any nodes that only they name, to `survey`.
pub fn read(sheet: &Sheet, mut survey: Survey, flags: &ImportFlags, notes: &mut Vec<String>) -> Result<Survey> {
    if sheet.kind == Kind::Costed {
        return read_costed(sheet, survey, flags, notes);
    }
    let rows = sheet.complete_rows(&[Role::From, Role::To], flags, notes)?;
    let mut means = Means::default();
    each_measurement(sheet, rows.into_iter().map(|(_, row)| row), &mut survey, flags, notes, |_, from, to, rate| {
        means.add(from, to, rate)
    })?;
    if means.has_repeats() {
        notes.push("a link that has several rows gets their mean".into());
    }
    if sheet.columns.get(Role::Channel).and(sheet.columns.get(Role::Time)).is_some() {
        notes.push(
            "warning: if a missing row means that a burst was not heard, as in a K7 trace, use --trace bursts".into(),
        );
    }
    let mut rates = means.finish();
    rates.acknowledged = sheet.columns.get(Role::Etx).is_some();
    if sheet.kind == Kind::Edges {
        notes.push("the links have no quality, and are taken to lose nothing".into());
        survey.undirected = rates.delivery.keys().all(|&(from, to)| !rates.delivery.contains_key(&(to, from)));
    }
    survey.measured(rates, notes);
    Ok(survey)
}

fn ends<'a>(sheet: &Sheet<'a>, row: Row<'a>, survey: &mut Survey) -> Result<(usize, usize)> {
    let mut end = |role| survey.mention(sheet.node(row, role));
    Ok((end(Role::From)?, end(Role::To)?))
}

/// Passes on each row's ends and its rate of delivery, whichever measure the table has.
pub fn each_measurement<'a>(
    sheet: &Sheet<'a>,
    rows: impl Iterator<Item = Row<'a>>,
    survey: &mut Survey,
    flags: &ImportFlags,
    notes: &mut Vec<String>,
    mut take: impl FnMut(Row<'a>, usize, usize, f64) -> Result<()>,
) -> Result<()> {
    let has = |role| sheet.columns.get(role).is_some();
    let is_index = |row: &Row<'a>| sheet.text(*row, Role::Lqi).parse().is_ok_and(|index: u8| index > 1);
    if has(Role::Lqi) && sheet.rows.iter().any(is_index) {
        refuse!(
            "holds Zigbee's link quality index (LQI), which each chip computes in its own way, and which gives no rate \
             of delivery; give a pdr, etx or rssi column instead"
        );
    }
    let receiver = Receiver::new(flags);
    if has(Role::Rssi) {
        notes.push(receiver.to_string());
    }
    let (mut loops, mut blanks) = (Vec::new(), Vec::new());
    for row in rows {
        let (from, to) = ends(sheet, row, survey)?;
        let rate = match sheet.columns.measure() {
            None => Some(1.0),
            Some(Role::Rssi) => sheet.strength(row)?.map(|strength| receiver.delivery(strength)),
            Some(Role::Etx) => sheet.transmissions(row)?.map(f64::recip),
            Some(role) => sheet.chance(row, role)?,
        };
        match rate {
            None => blanks.push(row.line),
            Some(_) if from == to => loops.push(row.line),
            Some(rate) => take(row, from, to, rate)?,
        }
    }
    note_passed(notes, &blanks, "without a value");
    note_passed(notes, &loops, "from a node to itself");
    Ok(())
}

fn read_costed(sheet: &Sheet, mut survey: Survey, flags: &ImportFlags, notes: &mut Vec<String>) -> Result<Survey> {
    limits::check(sheet.rows.len(), limits::LINKS, "links")?;
    let (mut links, mut seen, mut loops) = (Vec::new(), HashSet::new(), Vec::new());
    for (_, row) in sheet.complete_rows(&[Role::From, Role::To], flags, notes)? {
        let (from, to) = ends(sheet, row, &mut survey)?;
        if from == to {
            loops.push(row.line);
            continue;
        }
        if !seen.insert((from, to)) {
            let (from, to) = (quoted(&survey.sites[from].id), quoted(&survey.sites[to].id));
            return Err(row.error(format!("the link from {from} to {to} is given twice; keep one")));
        }
        let missing = |role: Role| row.error(format!("{} has no value; fill it in or remove the row", role.name()));
        let cost = |role| sheet.energy(row, role)?.ok_or_else(|| missing(role));
        let quality = Quality { pdr: sheet.chance(row, Role::Pdr)?, ack_pdr: None };
        links.push(DraftLink { from, to, tx: cost(Role::Tx)?, rx: cost(Role::Rx)?, quality });
    }
    note_passed(notes, &loops, "from a node to itself");
    notes.push(format!(
        "read {} with costs among {}",
        counted(links.len(), "link"),
        counted(survey.sites.len(), "node")
    ));
    survey.links = Links::Costed(links);
    Ok(survey)
}
