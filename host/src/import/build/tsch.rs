//! Makes a network's nodes managed ones on TSCH, as the flags describe them.

use std::collections::BTreeMap;
use std::num::NonZeroU16;

use sinkplan_core::Traffic;
use sinkplan_core::node::{Config, MAX_READING};

use crate::decimal::Decimal;
use crate::error::{Result, counted, refuse};
use crate::import::flags::ImportFlags;
use crate::model::flags::RadioName;
use crate::model::radio::Transceiver;
use crate::model::tsch::Tsch;
use crate::network::{Draft, Link, Motes, packets};
use crate::plan::lives::add_spend;
use crate::units;
use crate::{Network, Options, Plan};

/// Each plan avoids the links that the last has made dear. After so many, few are left to turn to.
const ROUGH_PLANS: usize = 8;
/// None follows a plan that spends less than this of each battery at the prices that it has led to.
const SETTLED: f64 = 1.01;

/// Records the hardware: that of the flags, or else what the file has. [`price`] then gives the costs.
pub fn equip(draft: &mut Draft, flags: &ImportFlags, notes: &mut Vec<String>) -> Result<()> {
    let Some(radio) = Transceiver::new(&flags.radio, flags.radio.radio.unwrap_or(RadioName::Cc2420)) else {
        refuse!("TSCH runs on IEEE 802.15.4 radios; give --radio cc2420 or --radio nrf52840")
    };
    let earlier = draft.about.tsch.take();
    let mut motes = earlier.clone().filter(|_| flags.radio.radio.is_none()).unwrap_or(Motes {
        radio: radio.name.into(),
        sending_amps: radio.sending,
        receiving_amps: radio.receiving,
        asleep_amps: radio.asleep,
        reading_bytes: earlier.as_ref().map_or(Config::default().reading_bytes, |motes| motes.reading_bytes),
        own_asleep_amps: BTreeMap::new(),
    });
    motes.sending_amps = flags.radio.tx_current.unwrap_or(motes.sending_amps);
    motes.receiving_amps = flags.radio.rx_current.unwrap_or(motes.receiving_amps);
    let bytes = flags.reading.map_or(motes.reading_bytes.into(), |bits| (bits / 8.0).ceil());
    if bytes > MAX_READING as f64 {
        refuse!("a node carries readings of at most {MAX_READING} bytes; give --reading {MAX_READING}B or less");
    }
    motes.reading_bytes = bytes as u8;

    let unit = units::of(&draft.about).map_or(1.0, Decimal::to_f64);
    let amperes_a_unit = 1e-9 * unit / Tsch::period(&draft.about)? / draft.about.volts();
    // The drains of a file that has been priced before are more than sleep.
    if earlier.is_none() || !flags.radio.drain.is_empty() {
        let amperes = |drain: Decimal| Decimal::rounded(drain.to_f64() * amperes_a_unit).to_f64();
        let own: Vec<_> = draft.sensors_mut().map(|sensor| (sensor.id.clone(), sensor.drain.map(amperes))).collect();
        let common = own.first().and_then(|first| first.1).filter(|first| own.iter().all(|own| own.1 == Some(*first)));
        motes.asleep_amps = common.unwrap_or(motes.asleep_amps);
        let own = own.into_iter().filter_map(|(id, amperes)| Some((id, amperes?)));
        motes.own_asleep_amps = own.filter(|(_, amperes)| *amperes != motes.asleep_amps).collect();
    }
    for node in &mut draft.nodes {
        node.capacity = node.capacity.map(|capacity| Decimal::whole((capacity.to_f64() * unit).round()));
        node.drain = None;
    }
    draft.about.drain_per_round = draft.about.drain_per_round.map(|part| Decimal::rounded(part.to_f64() * unit));
    draft.links.iter_mut().for_each(|link| (link.tx, link.rx) = (0.into(), 0.into()));
    if draft.sinks.iter().filter_map(|sink| draft.nodes[*sink].capacity.take()).count() > 0 {
        notes.push("warning: a sink on TSCH listens in every slot, so it is taken to be on mains power".into());
    }
    // A node repeats a packet in later rounds, until it is acknowledged.
    (draft.about.unit, draft.about.retries, draft.about.tsch) = (Some("nJ".into()), None, Some(motes));

    let tsch = Tsch::of(&draft.about)?;
    let most = NonZeroU16::new(tsch.config.most_readings()).unwrap_or(NonZeroU16::MIN);
    if flags.readings_per_packet.is_some_and(|given| given > most) {
        let readings = counted(most, "reading");
        refuse!("a frame holds {readings} of {bytes} bytes; give --readings-per-packet {most}, if they are that large")
    }
    draft.about.readings_per_packet = Some(tsch.config.readings_per_packet);
    notes.push(format!("node: {tsch}"));
    Ok(())
}

/// Sets the costs. A packet's depends on how full it is, and that on the plan. So rough plans are made, and each link
/// is priced for the most that one of them has it carry.
pub fn price(network: &mut Network, flags: &ImportFlags) -> Result<()> {
    let (tsch, mut carried) = (Tsch::of(&network.about)?, vec![1.0; network.links.len()]);
    let simple_percent = (!flags.is_rough).then_some(2.0);
    let rough = Options { gap_percent: Some(5.0), simple_percent, ..Options::default() };
    tsch.price(network, &carried);
    for _ in 0..if flags.is_rough { 1 } else { ROUGH_PLANS } {
        // A network that has no plan keeps its prices, and the command that wants one says why.
        let Ok(plan) = crate::plan(network, &rough) else { break };
        carried.iter_mut().zip(loads(network, &plan)).for_each(|(most, load)| *most = load.max(*most));
        tsch.price(network, &carried);
        if peak(network, &plan) < SETTLED {
            break;
        }
    }
    Ok(())
}

/// The most of any battery that a plan spends.
fn peak(network: &Network, plan: &Plan) -> f64 {
    let mut spent = vec![0.0; network.nodes.len()];
    plan.trees.iter().for_each(|tree| add_spend(network, tree, &mut spent));
    let shares = network.nodes.iter().zip(spent).filter_map(|(node, spent)| Some(spent / node.capacity? as f64));
    shares.fold(0.0, f64::max)
}

/// The readings that each link carries while it is used. One that never is would carry what its sender's others do.
fn loads(network: &Network, plan: &Plan) -> Vec<f32> {
    // Readings times rounds, and rounds.
    let (mut links, mut senders) = (vec![(0.0, 0.0); network.links.len()], vec![(0.0, 0.0); network.nodes.len()]);
    let unpacked = Traffic::new(network.sinks as u16, Some(NonZeroU16::MIN));
    for tree in &plan.trees {
        let readings = packets(unpacked, &|node| network.role(node), &tree.parents);
        for link in network.tree_links(&tree.parents) {
            let own = network.find(link.from, link.to).map(|at| &mut links[at]);
            for (sum, rounds) in own.into_iter().chain([&mut senders[link.from.index()]]) {
                *sum += tree.rounds as f32 * readings[link.from.index()] as f32;
                *rounds += tree.rounds as f32;
            }
        }
    }
    let mean = |(sum, rounds): (f32, f32)| (rounds > 0.0).then(|| sum / rounds);
    let load = |(link, own): (&Link, _)| mean(own).or(mean(senders[link.from.index()])).unwrap_or(1.0);
    network.links.iter().zip(links).map(load).collect()
}
