//! Gives a survey its sink, its batteries and the costs of its links.

mod links;
pub mod loss;
mod mend;

pub use self::mend::Remedies;
use crate::decimal::{Decimal, with_point};
use crate::error::{Error, Result, counted, listed, quoted, refuse};
use crate::import::flags::{ImportFlags, note_unused};
use crate::import::survey::{Power, Root, Site, Survey};
use crate::network::{About, Draft, DraftNode};

pub fn build(
    mut survey: Survey,
    flags: &ImportFlags,
    remedies: &mut Remedies,
    notes: &mut Vec<String>,
) -> Result<Draft> {
    if survey.sites.is_empty() {
        refuse!("no row names both a sender and a receiver; fill them in");
    }
    warn_of_twins(&survey, notes);
    let sink = sink(&mut survey, flags, notes)?;
    let retries = flags.retries.unwrap_or(loss::DEFAULT_RETRIES);
    let mut links = links::links(&mut survey, retries, flags, remedies, notes)?;
    if let Some(drain) = flags.radio.drain {
        // A sensor sends exactly once a round, so what it spends anyway can ride on that.
        for link in &mut links {
            link.tx = link
                .tx
                .plus(drain)
                .ok_or_else(|| Error::input("--drain and the costs span too many digits; round them"))?;
        }
        notes.push(format!("drain: {} a round, added to every tx", joules(drain)));
    }
    let about = About { unit: Some("nJ".into()), retries: Some(retries), ..About::default() };
    Ok(Draft { about, sink, nodes: power(survey, sink, flags, notes)?, links })
}

/// In a table of links, a mistyped id is a new node.
fn warn_of_twins(survey: &Survey, notes: &mut Vec<String>) {
    let mut seen = std::collections::HashMap::new();
    let mut ids = survey.sites.iter().map(|site| site.id.as_str()).filter(|_| !survey.is_ranged());
    if let Some((first, second)) =
        ids.find_map(|id| Some((seen.insert(id.trim_start_matches('0').to_lowercase(), id)?, id)))
    {
        notes.push(format!(
            "warning: {} and {} are taken as two nodes; if they are one, spell it one way",
            quoted(first),
            quoted(second)
        ));
    }
}

fn joules(nanojoules: Decimal) -> String {
    let decimals = nanojoules.decimals();
    nanojoules.scaled(decimals).map_or(String::new(), |digits| with_point(digits.to_string(), decimals + 9) + " J")
}

fn known(survey: &Survey, flag: &str, id: &str) -> Result<usize> {
    let ids = || listed(survey.sites.iter().map(|site| quoted(&site.id)));
    survey.find(id).ok_or_else(|| {
        Error::input(format!("{flag} names {}, which is not in the file; its ids are {}", quoted(id), ids()))
    })
}

fn sink(survey: &mut Survey, flags: &ImportFlags, notes: &mut Vec<String>) -> Result<usize> {
    let by_range = survey.is_ranged();
    match (&flags.sink, flags.sink_at) {
        (Some(id), _) => known(survey, "--sink", id),
        (None, Some(_)) if !by_range => {
            refuse!("--sink-at adds a node, and the file has no links for it; name one of its nodes with --sink")
        }
        (None, Some(place)) => {
            if survey.projection.is_some_and(|projection| !projection.covers(place)) {
                refuse!("the positions are in degrees, and --sink-at is not near them; give it as LAT,LON");
            }
            let position = Some(survey.projection.map_or(place, |projection| projection.metres(place)));
            let names = ["0".into(), "sink".into()].into_iter().chain((2..).map(|number| format!("sink{number}")));
            let id = names.into_iter().find(|id: &String| survey.find(id).is_none()).unwrap_or_default();
            notes.push(format!("sink: added with the id {}", quoted(&id)));
            survey.add(Site { id, position, power: Power::Mains })
        }
        (None, None) => {
            let named = survey.sites.iter().position(|site| site.id.eq_ignore_ascii_case("sink")).map(|node| Root {
                node,
                sure: true,
                why: "by its name",
            });
            let Some(&Root { node, sure, why }) = named.as_ref().or(survey.root.as_ref()) else {
                let or = if by_range { ", or place one with --sink-at X,Y" } else { "" };
                refuse!(
                    "the file does not say which node is the sink; name it, as in --sink {}{or}",
                    quoted(&survey.sites[0].id)
                );
            };
            let warning = if sure { "" } else { "warning: " };
            notes.push(format!("{warning}sink: {}, {why} (--sink says otherwise)", quoted(&survey.sites[node].id)));
            Ok(node)
        }
    }
}

fn power(mut survey: Survey, sink: usize, flags: &ImportFlags, notes: &mut Vec<String>) -> Result<Vec<DraftNode>> {
    for id in &flags.mains {
        let node = known(&survey, "--mains", id)?;
        survey.sites[node].power = Power::Mains;
    }
    match survey.sites[sink].power {
        Power::Battery(battery) => notes
            .push(format!("the sink has the file's battery, {}; name it in --mains if it has none", joules(battery))),
        Power::Level(_) => {
            notes.push("the sink has the file's battery level; name it in --mains if it has none".into())
        }
        _ => survey.sites[sink].power = Power::Mains,
    }
    // Two alkaline AA cells: 2500 mAh at 3 V.
    let usual = flags.battery.unwrap_or(Decimal::new(27, 12));
    match survey.sites.iter().filter(|site| matches!(site.power, Power::Unstated | Power::Level(_))).count() {
        0 => note_unused(notes, "the file gives every battery", &[("--battery", flags.battery.is_some())]),
        count => {
            let default =
                if flags.battery.is_none() { ", the default 2500mAh@3V (--battery says otherwise)" } else { "" };
            let levels = survey.sites.iter().any(|site| matches!(site.power, Power::Level(_)));
            let full = if levels { " when full" } else { "" };
            notes.push(format!("battery of {}: {}{full}{default}", counted(count, "sensor"), joules(usual)));
        }
    }
    let node = |Site { id, position, power }| {
        let capacity = match power {
            Power::Unstated => Some(usual),
            Power::Level(level) => {
                Some(usual.times(level).ok_or_else(|| Error::input("--battery has too many digits; round it"))?)
            }
            Power::Mains => None,
            Power::Battery(battery) => Some(battery),
        };
        Ok(DraftNode { id, capacity, position })
    };
    survey.sites.into_iter().map(node).collect()
}
