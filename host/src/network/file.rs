//! The `sinkplan-network` file. Version 2 adds several sinks, packed readings and drains.

use std::borrow::Cow;
use std::fmt::{self, Write};
use std::num::NonZeroU16;
use std::str::FromStr;

use foldhash::HashMap;
use serde::de::{self, Deserialize, Deserializer, IgnoredAny, MapAccess, Visitor};
use sinkplan_core::Traffic;

use super::row::Row;
use super::{About, Draft, DraftLink, DraftNode, Network, Quality};
use crate::decimal::{Decimal, with_point};
use crate::error::{Result, quoted, refuse};
use crate::json::{self, Key, List, Object, Value};
use crate::limits::{LINKS, NODES};

/// The top level, with the two long lists parsed in the same pass.
struct File<'a> {
    head: Object<'a>,
    nodes: Option<List<Row<'a, false>, NODES>>,
    links: Option<List<Row<'a, true>, LINKS>>,
}

impl<'de> Deserialize<'de> for File<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(File { head: Object(Vec::new()), nodes: None, links: None })
    }
}

impl<'de> Visitor<'de> for File<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a network object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(Key(key)) = map.next_key()? {
            let repeated = match key.to_ascii_lowercase().as_str() {
                "nodes" => self.nodes.replace(map.next_value()?).is_some(),
                "links" => self.links.replace(map.next_value()?).is_some(),
                name @ ("format"
                | "name"
                | "unit"
                | "sink"
                | "sinks"
                | "period_s"
                | "retries"
                | "readings_per_packet") => {
                    let repeated = self.head.0.iter().any(|(held, _)| held == name);
                    self.head.0.push((name.to_owned().into(), map.next_value()?));
                    repeated
                }
                _ => map.next_value().map(|IgnoredAny| false)?,
            };
            if repeated {
                return Err(de::Error::custom(format!("the field {} is given twice", quoted(&key))));
            }
        }
        Ok(self)
    }
}

struct Reader<'a> {
    text: &'a str,
    numbers: HashMap<Cow<'a, str>, usize>,
    /// The first few fields of nodes and links that mean nothing here.
    unknown: Vec<String>,
}

pub fn read(text: &str, notes: &mut Vec<String>) -> Result<Draft> {
    let File { head, nodes, links } =
        json::parse_versioned(text, "sinkplan-network", 2, |file: &File| file.head.get("format"))?;
    let (Some(sink), Some(List(nodes)), Some(List(links))) = (head.get("sinks").or(head.get("sink")), nodes, links)
    else {
        refuse!("lacks \"sink\", \"nodes\" or \"links\"; a network needs all three");
    };
    let mut reader = Reader { text, numbers: HashMap::default(), unknown: Vec::new() };
    let mut draft = Draft {
        about: About {
            name: head.get("name").map(|name| name.text().into()),
            unit: head.get("unit").map(|unit| unit.text().into()),
            period: head
                .get("period_s")
                .map(|period| reader.float("period_s", period, f64::MIN_POSITIVE, f64::MAX))
                .transpose()?,
            retries: head.get("retries").map(|retries| reader.whole("retries", retries, 0, u8::MAX)).transpose()?,
            readings_per_packet: head
                .get("readings_per_packet")
                .map(|most| reader.whole("readings_per_packet", most, NonZeroU16::MIN, NonZeroU16::MAX))
                .transpose()?,
        },
        nodes: nodes.iter().enumerate().map(|(at, node)| reader.node(at, node)).collect::<Result<_>>()?,
        sinks: reader.sinks(sink)?,
        links: Vec::with_capacity(links.len()),
    };
    for (at, link) in links.iter().enumerate() {
        draft.links.push(reader.link(at, link)?);
    }
    if let Some(sink) = head.get("sinks").and(head.get("sink")) {
        return Err(sink.error(text, "has both \"sink\" and \"sinks\"; keep one"));
    }
    if head.get("format").is_some_and(|format| format.text().ends_with("/1")) {
        as_version_1(&mut draft, notes)?;
    }
    // Files that sinkplan has written are in order, which shows that no link is repeated.
    let suspects =
        if draft.links.is_sorted_by(|a, b| (a.from, a.to) < (b.from, b.to)) { &[] } else { &draft.links[..] };
    let mut pairs: Vec<_> = suspects.iter().enumerate().map(|(at, link)| (link.from, link.to, at)).collect();
    pairs.sort_unstable();
    if let Some(&[_, (from, to, at)]) = pairs.windows(2).find(|pair| (pair[0].0, pair[0].1) == (pair[1].0, pair[1].1)) {
        let (from, to) = (quoted(&draft.nodes[from].id), quoted(&draft.nodes[to].id));
        return Err(links[at].error(text, format!("the link from {from} to {to} is given twice; keep one")));
    }
    notes.extend(
        reader
            .unknown
            .iter()
            .map(|name| format!("the field {} is not one that sinkplan uses, and was passed over", quoted(name))),
    );
    Ok(draft)
}

/// A version 1 file means what it has always meant, whatever newer fields it holds.
fn as_version_1(draft: &mut Draft, notes: &mut Vec<String>) -> Result<()> {
    const MEND: &str = "make the format \"sinkplan-network/2\"";
    if draft.sinks.len() > 1 {
        refuse!("has several sinks, which version 1 does not allow; {MEND}");
    }
    let drains = draft.nodes.iter_mut().filter_map(|node| node.drain.take()).count();
    if draft.about.readings_per_packet.take().is_some() || drains > 0 {
        notes.push(format!(
            "warning: version 1 has no \"drain\" or \"readings_per_packet\", so they are passed over; {MEND}"
        ));
    }
    Ok(())
}

impl<'a> Reader<'a> {
    /// One id, or a list of them.
    fn sinks(&self, value: Value) -> Result<Vec<usize>> {
        let mut sinks = Vec::new();
        for id in json::parse::<List<Value, NODES>>(value.raw()).map_or(vec![value], |list| list.0) {
            let sink = self.number("the sink", id)?;
            if sinks.contains(&sink) {
                return Err(id.error(self.text, format!("the sink {} is given twice; keep one", quoted(&id.text()))));
            }
            sinks.push(sink);
        }
        if sinks.is_empty() { Err(value.error(self.text, "the list of sinks is empty; name one")) } else { Ok(sinks) }
    }

    /// A row's values, unless they are null.
    fn fields<const IS_LINK: bool>(&mut self, row: &Row<'a, IS_LINK>) -> Result<[Option<Value<'a>>; 6]> {
        for (key, value) in &row.others {
            if Row::<IS_LINK>::place(key).is_some() {
                return Err(value.error(self.text, format!("the field {} is given twice; keep one", quoted(key))));
            }
            if self.unknown.len() < 5 && !self.unknown.iter().any(|held| held == key) {
                self.unknown.push(key.to_string());
            }
        }
        Ok(row.values.map(|value| value?.unless_null()))
    }

    fn node(&mut self, at: usize, row: &Row<'a, false>) -> Result<DraftNode> {
        let [Some(id), capacity, drain, x, y, z] = self.fields(row)? else {
            return Err(row.error(self.text, format!("node number {} has no \"id\"; give it one", at + 1)));
        };
        if id.raw().starts_with(['{', '[']) {
            return Err(id.error(self.text, "an id is not a string; write it in quotes"));
        }
        if self.numbers.insert(id.text(), at).is_some() {
            return Err(
                id.error(self.text, format!("the id {} is given twice; rename or remove one", quoted(&id.text())))
            );
        }
        let coordinate = |name, value| self.float(name, value, -1e12, 1e12);
        let position = match (x, y) {
            (Some(x), Some(y)) => {
                Some([coordinate("x", x)?, coordinate("y", y)?, z.map_or(Ok(0.0), |z| coordinate("z", z))?])
            }
            _ => None,
        };
        let capacity = capacity.map(|capacity| self.energy("capacity", capacity)).transpose()?;
        let drain = drain.map(|drain| self.energy("drain", drain)).transpose()?;
        Ok(DraftNode { id: id.text().into(), capacity, drain, position })
    }

    fn link(&mut self, at: usize, row: &Row<'a, true>) -> Result<DraftLink> {
        let [Some(from), Some(to), Some(tx), Some(rx), pdr, ack_pdr] = self.fields(row)? else {
            return Err(row
                .error(self.text, format!("link number {} needs all of \"from\", \"to\", \"tx\" and \"rx\"", at + 1)));
        };
        let chance = |name, value: Option<Value>| value.map(|value| self.float(name, value, 0.0, 1.0)).transpose();
        Ok(DraftLink {
            from: self.number("the sender", from)?,
            to: self.number("the receiver", to)?,
            tx: self.energy("tx", tx)?,
            rx: self.energy("rx", rx)?,
            quality: Quality { pdr: chance("pdr", pdr)?, ack_pdr: chance("ack_pdr", ack_pdr)? },
        })
    }

    fn number(&self, role: &str, id: Value) -> Result<usize> {
        let unknown = || {
            id.error(
                self.text,
                format!("{role} {} is not among the nodes; add it or correct the id", quoted(&id.text())),
            )
        };
        self.numbers.get(&*id.text()).copied().ok_or_else(unknown)
    }

    fn energy(&self, name: &str, value: Value) -> Result<Decimal> {
        value
            .text()
            .parse()
            .map_err(|fault| value.error(self.text, format!("{name} {} {fault}", quoted(&value.text()))))
    }

    fn whole<T: FromStr + PartialOrd + fmt::Display>(&self, name: &str, value: Value, least: T, most: T) -> Result<T> {
        value.text().parse().ok().filter(|number| *number >= least).ok_or_else(|| {
            value.error(
                self.text,
                format!("{name} is {}; write a whole number from {least} to {most}", quoted(&value.text())),
            )
        })
    }

    fn float(&self, name: &str, value: Value, least: f64, most: f64) -> Result<f64> {
        let number = value.text().parse().ok().filter(|number| (least..=most).contains(number));
        let range = if most == 1.0 { " from 0 to 1" } else { " of a sensible size" };
        number.ok_or_else(|| {
            value.error(self.text, format!("{name} is {}; write a number{range}", quoted(&value.text())))
        })
    }
}

pub fn write(network: &Network) -> String {
    let ids: Vec<String> = network.ids.iter().map(|id| json::string(id)).collect();
    let energy = |energy: u128| with_point(energy.to_string(), network.decimals);
    // A reader of version 1 would pass over these fields, and overspend.
    let newer = network.traffic() != Traffic::default() || network.nodes.iter().any(|node| node.drain > 0);
    let mut text = format!("{{\"format\": \"sinkplan-network/{}\"", 1 + u8::from(newer));
    let About { name, unit, period, retries, readings_per_packet } = &network.about;
    optional(&mut text, "name", name.as_deref().map(json::string));
    optional(&mut text, "unit", unit.as_deref().map(json::string));
    optional(&mut text, "period_s", *period);
    optional(&mut text, "retries", *retries);
    optional(&mut text, "readings_per_packet", *readings_per_packet);
    optional(&mut text, "sinks", newer.then(|| format!("[{}]", ids[..network.sinks].join(", "))));
    optional(&mut text, "sink", (!newer).then_some(&ids[0]));
    text.push_str(",\n\"nodes\": [");
    for (at, (id, node)) in ids.iter().zip(&network.nodes).enumerate() {
        let _ = write!(text, "{}\n{{\"id\": {id}", if at == 0 { "" } else { "," });
        optional(&mut text, "capacity", node.capacity.map(energy));
        optional(&mut text, "drain", (node.drain > 0).then(|| energy(node.drain)));
        optional(&mut text, "x", node.position.map(|[x, _, _]| x));
        optional(&mut text, "y", node.position.map(|[_, y, _]| y));
        optional(&mut text, "z", node.position.map(|[_, _, z]| z).filter(|z| *z != 0.0));
        text.push('}');
    }
    text.push_str("\n],\n\"links\": [");
    for (at, link) in network.links.iter().enumerate() {
        let (from, to, tx, rx) = (&ids[link.from.index()], &ids[link.to.index()], energy(link.tx), energy(link.rx));
        let _ = write!(
            text,
            "{}\n{{\"from\": {from}, \"to\": {to}, \"tx\": {tx}, \"rx\": {rx}",
            if at == 0 { "" } else { "," }
        );
        optional(&mut text, "pdr", link.quality.pdr);
        optional(&mut text, "ack_pdr", link.quality.ack_pdr);
        text.push('}');
    }
    text + "\n]}\n"
}

fn optional(text: &mut String, name: &str, value: Option<impl fmt::Display>) {
    if let Some(value) = value {
        let _ = write!(text, ", \"{name}\": {value}");
    }
}
