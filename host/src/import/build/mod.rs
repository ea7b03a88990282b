//! Gives a survey its sink, its batteries and the costs of its links.

use std::collections::BinaryHeap;

use crate::decimal::{Decimal, with_point};
use crate::error::{Error, Result, counted, listed, quoted, refuse};
use crate::import::ImportFlags;
use crate::import::flags::{RadioName, note_unused};
use crate::import::model::geometry::{connecting_range, squared_distance, within_range};
use crate::import::model::radio::Radio;
use crate::import::survey::{Links, Measured, Medium, Power, Site, Survey};
use crate::network::{About, Draft, DraftLink, DraftNode, Position, Quality};

/// Twenty attempts a packet. A plan avoids such links by their cost, so the floor can be low.
const DEFAULT_FLOOR: f64 = 0.05;

/// A draft, and what would connect its unreachable sensors.
pub struct Built {
    pub draft: Draft,
    /// Links that were left out for their quality.
    weak: Vec<Measured>,
    /// The positions, if the links came from a range.
    ranged: Option<Vec<Position>>,
}

pub fn build(mut survey: Survey, flags: &ImportFlags, notes: &mut Vec<String>) -> Result<Built> {
    if survey.sites.is_empty() {
        refuse!("no row names both a sender and a receiver; fill them in");
    }
    let sink = sink(&mut survey, flags, notes)?;
    let (mut weak, mut ranged) = (Vec::new(), None);
    let mut links = match std::mem::take(&mut survey.links) {
        Links::Costed(links) => {
            let unused =
                [flags.radio.model(), vec![("--range", flags.range.is_some()), ("--min-pdr", flags.min_pdr.is_some())]];
            note_unused(notes, "the table gives the links and their costs", &unused.concat());
            links
        }
        Links::Measured(measured) => {
            note_unused(notes, "the links are measured", &[("--range", flags.range.is_some())]);
            cost(&survey, measured, RadioName::Cc2420, flags, &mut weak, notes)?
        }
        by_range => {
            let medium = if let Links::Simulated(medium) = by_range { Some(medium) } else { None };
            let positions = ranged.insert(survey.sites.iter().filter_map(|site| site.position).collect::<Vec<_>>());
            cost(&survey, in_range(positions, medium, flags, notes)?, RadioName::FirstOrder, flags, &mut weak, notes)?
        }
    };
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
    let about = About { name: None, unit: Some("nJ".into()), period: None };
    Ok(Built { draft: Draft { about, sink, nodes: power(survey, sink, flags, notes)?, links }, weak, ranged })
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
    let by_range = matches!(survey.links, Links::ByRange | Links::Simulated(_));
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
            let named = survey
                .sites
                .iter()
                .position(|site| site.id.eq_ignore_ascii_case("sink"))
                .map(|node| (node, "by its name"));
            let first = matches!(survey.links, Links::Simulated(_)).then_some((0, "the first mote"));
            let Some((node, why)) = named.or(first) else {
                let or = if by_range { ", or place one with --sink-at X,Y" } else { "" };
                refuse!(
                    "the file does not say which node is the sink; name it, as in --sink {}{or}",
                    quoted(&survey.sites[0].id)
                );
            };
            notes.push(format!("sink: {}, {why} (--sink says otherwise)", quoted(&survey.sites[node].id)));
            Ok(node)
        }
    }
}

fn in_range(
    positions: &[Position],
    medium: Option<Medium>,
    flags: &ImportFlags,
    notes: &mut Vec<String>,
) -> Result<Vec<Measured>> {
    let range = flags.range.or(medium.and_then(|medium| medium.range));
    notes.push(match range {
        Some(range) => format!("range: {range} m{}", if flags.range.is_none() { ", the simulation's own" } else { "" }),
        None if medium.is_some() => {
            refuse!("the simulation's radio medium has no transmitting range; give one with --range")
        }
        None => "warning: without --range, every pair of nodes is linked".into(),
    });
    let lossy = medium.filter(|medium| medium.success_tx * medium.success_rx < 1.0).zip(range);
    note_unused(notes, "no link loses packets", &[("--min-pdr", flags.min_pdr.is_some() && lossy.is_none())]);
    let link = |(from, to, squared): (usize, usize, f64)| {
        let pdr = lossy.map(|(medium, range)| {
            medium.success_tx * (1.0 - (squared / (range * range)).min(1.0) * (1.0 - medium.success_rx))
        });
        Measured { from, to, quality: Quality { pdr, ack_pdr: pdr } }
    };
    Ok(within_range(positions, range)?.into_iter().map(link).collect())
}

fn cost(
    survey: &Survey,
    measured: Vec<Measured>,
    default: RadioName,
    flags: &ImportFlags,
    weak: &mut Vec<Measured>,
    notes: &mut Vec<String>,
) -> Result<Vec<DraftLink>> {
    let radio = Radio::new(&flags.radio, default, notes);
    notes.push(format!("radio: {radio}"));
    let floor = flags.min_pdr.unwrap_or(DEFAULT_FLOOR);
    let (lossy, mut links) = (measured.iter().any(|link| link.quality.pdr.is_some()), Vec::new());
    for link in measured {
        let Measured { from, to, quality } = link;
        if quality.success() < (floor * (1.0 - 1e-12)).max(1e-9) {
            weak.push(link);
            continue;
        }
        let distance = survey.sites[from].position.zip(survey.sites[to].position).map(|(a, b)| squared_distance(a, b));
        let Some((tx, rx)) = radio.costs(distance, quality) else {
            let unplaced = if survey.sites[from].position.is_none() { from } else { to };
            refuse!(
                "the first-order radio needs distances, and node {} has no position; add --positions FILE, or use --radio cc2420",
                quoted(&survey.sites[unplaced].id)
            );
        };
        links.push(DraftLink { from, to, tx, rx, quality });
    }
    if lossy {
        notes.push(format!(
            "left out {} on which under {floor} of attempts are delivered and acknowledged (--min-pdr)",
            counted(weak.len(), "link")
        ));
    }
    Ok(links)
}

fn power(mut survey: Survey, sink: usize, flags: &ImportFlags, notes: &mut Vec<String>) -> Result<Vec<DraftNode>> {
    for id in &flags.mains {
        let node = known(&survey, "--mains", id)?;
        survey.sites[node].power = Power::Mains;
    }
    match survey.sites[sink].power {
        Power::Battery(battery) => notes
            .push(format!("the sink has the file's battery, {}; name it in --mains if it has none", joules(battery))),
        _ => survey.sites[sink].power = Power::Mains,
    }
    // Two alkaline AA cells: 2500 mAh at 3 V.
    let usual = flags.battery.unwrap_or(Decimal::new(27, 12));
    match survey.sites.iter().filter(|site| matches!(site.power, Power::Unstated)).count() {
        0 => note_unused(notes, "the file gives every battery", &[("--battery", flags.battery.is_some())]),
        count => {
            let default =
                if flags.battery.is_none() { ", the default 2500mAh@3V (--battery says otherwise)" } else { "" };
            notes.push(format!("battery of {}: {}{default}", counted(count, "sensor"), joules(usual)));
        }
    }
    let node = |Site { id, position, power }| {
        let capacity = match power {
            Power::Unstated => Some(usual),
            Power::Mains => None,
            Power::Battery(battery) => Some(battery),
        };
        DraftNode { id, capacity, position }
    };
    Ok(survey.sites.into_iter().map(node).collect())
}

impl From<Draft> for Built {
    fn from(draft: Draft) -> Self {
        Self { draft, weak: Vec::new(), ranged: None }
    }
}

impl Built {
    /// What would connect the `lost` sensors.
    pub fn mend(&self, lost: &[usize]) -> String {
        // The widest path from the sink: the best floor under which each node is connected.
        let mut senders = vec![Vec::new(); self.draft.nodes.len()];
        self.draft.links.iter().for_each(|link| senders[link.to].push((link.from, 1.0f64)));
        self.weak.iter().for_each(|link| senders[link.to].push((link.from, link.quality.success())));
        let (mut floors, mut heap) = (vec![0.0; senders.len()], BinaryHeap::from([(1f64.to_bits(), self.draft.sink)]));
        while let Some((bits, node)) = heap.pop() {
            let floor = f64::from_bits(bits);
            if floor > floors[node] {
                floors[node] = floor;
                heap.extend(senders[node].iter().map(|(sender, success)| (success.min(floor).to_bits(), *sender)));
            }
        }
        let (helped, hopeless): (Vec<usize>, Vec<usize>) = lost.iter().partition(|node| floors[**node] >= 1e-6);
        let ids = |nodes: &[usize]| listed(nodes.iter().map(|node| quoted(&self.draft.nodes[*node].id)));
        let floor = helped.iter().map(|node| floors[*node]).fold(1.0, f64::min);
        let lower = format!("--min-pdr {} would connect", (floor * 1e6).floor() / 1e6);
        match &self.ranged {
            _ if hopeless.is_empty() => format!("{lower} them"),
            Some(positions) => {
                format!("--range {} would connect them", (connecting_range(positions, lost) * 100.0).ceil() / 100.0)
            }
            None if !helped.is_empty() => {
                format!("{lower} {}, and no floor would connect {}", ids(&helped), ids(&hopeless))
            }
            None if self.weak.is_empty() => "add links that lead from them to it".into(),
            None => "no link floor would connect them: no measured path from them works".into(),
        }
    }
}
