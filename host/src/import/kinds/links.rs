//! Tables of links: with their costs, with measured delivery, or a K7 trace.

use std::collections::{BTreeMap, HashSet};

use crate::error::{Result, counted, quoted};
use crate::import::survey::{Links, Measured, Survey};
use crate::import::text::columns::Role;
use crate::import::text::sheet::{Sheet, no_value, note_passed};
use crate::import::text::table::Row;
use crate::limits;
use crate::network::{DraftLink, Quality};

fn ends<'a>(sheet: &Sheet<'a>, row: Row<'a>, survey: &mut Survey) -> Result<(usize, usize)> {
    let mut end = |role| survey.mention(sheet.id(row, role)?);
    Ok((end(Role::From)?, end(Role::To)?))
}

pub fn read_costed(sheet: &Sheet, notes: &mut Vec<String>) -> Result<Survey> {
    limits::check(sheet.rows.len(), limits::LINKS, "links")?;
    let (mut survey, mut links, mut seen, mut loops) = (Survey::default(), Vec::new(), HashSet::new(), Vec::new());
    for &row in &sheet.rows {
        let (from, to) = ends(sheet, row, &mut survey)?;
        if from == to {
            loops.push(row.line);
            continue;
        }
        if !seen.insert((from, to)) {
            let (from, to) = (quoted(&survey.sites[from].id), quoted(&survey.sites[to].id));
            return Err(row.error(format!("the link from {from} to {to} is given twice; keep one")));
        }
        let cost = |role| sheet.energy(row, role)?.ok_or_else(|| no_value(row, role));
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

/// In a `trace`, a sender's burst has a row for each node that heard it, and none for the rest.
pub fn read_measured(sheet: &Sheet, trace: bool, notes: &mut Vec<String>) -> Result<Survey> {
    let mut survey = Survey::default();
    let (mut sums, mut bursts) = (BTreeMap::<(usize, usize), (f64, usize)>::new(), HashSet::new());
    let (mut loops, mut blanks) = (Vec::new(), Vec::new());
    // Where a trace numbers its transactions, each receiver may have stamped its own time.
    let occasion = if sheet.columns.get(Role::Transaction).is_some() { Role::Transaction } else { Role::Time };
    for &row in &sheet.rows {
        if trace && [Role::From, Role::To].iter().any(|role| sheet.text(row, *role).is_empty()) {
            blanks.push(row.line);
            continue;
        }
        let (from, to) = ends(sheet, row, &mut survey)?;
        match sheet.chance(row, Role::Pdr)? {
            None => blanks.push(row.line),
            Some(_) if from == to => loops.push(row.line),
            Some(chance) => {
                let (sum, rows) = sums.entry((from, to)).or_default();
                (*sum, *rows) = (*sum + chance, *rows + 1);
                limits::check(sums.len(), limits::LINKS, "links")?;
                if trace {
                    bursts.insert((from, sheet.text(row, occasion), sheet.text(row, Role::Channel)));
                }
            }
        }
    }
    note_passed(notes, &blanks, "without a value");
    note_passed(notes, &loops, "from a node to itself");
    notes.push(format!("read {} among {}", counted(sums.len(), "measured link"), counted(survey.sites.len(), "node")));

    let mut sent = vec![0; survey.sites.len()];
    bursts.iter().for_each(|(from, ..)| sent[*from] += 1);
    let mean = |from: usize, to| sums.get(&(from, to)).map(|(sum, rows)| sum / sent[from].max(*rows) as f64);
    let mut mirrored = 0;
    let mut links = Vec::new();
    for &(from, to) in sums.keys() {
        let silent = (sent[to] > 0).then_some(0.0);
        let back = mean(to, from).or(silent);
        mirrored += usize::from(back.is_none());
        links.push(Measured { from, to, quality: Quality { pdr: mean(from, to), ack_pdr: back.or(mean(from, to)) } });
    }
    if trace {
        notes.push(format!(
            "delivery is the mean over {}; one with no row for a receiver counts as 0 there",
            counted(bursts.len(), "burst")
        ));
    } else if sums.values().any(|(_, rows)| *rows > 1) {
        notes.push("a link that has several rows gets their mean".into());
    }
    if mirrored > 0 {
        notes.push(format!(
            "the way back is not measured for {}; acknowledgements there fare as packets do",
            counted(mirrored, "link")
        ));
    }
    survey.links = Links::Measured(links);
    Ok(survey)
}
