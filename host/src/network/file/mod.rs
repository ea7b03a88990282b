//! The `sinkplan-network` file. Version 2 adds several sinks, packed readings and drains.

mod row;
mod values;
mod write;

use std::fmt;
use std::num::NonZeroU16;

use serde::de::{self, Deserialize, Deserializer, IgnoredAny, MapAccess, Visitor};

use self::row::Row;
use self::values::Reader;
pub use self::write::write;
use super::{About, Draft};
use crate::error::{Result, quoted, refuse};
use crate::json::{self, Key, List, Object};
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

pub fn read(text: &str, notes: &mut Vec<String>) -> Result<Draft> {
    let File { head, nodes, links } =
        json::parse_versioned(text, "sinkplan-network", 2, |file: &File| file.head.get("format"))?;
    let (Some(sink), Some(List(nodes)), Some(List(links))) = (head.get("sinks").or(head.get("sink")), nodes, links)
    else {
        refuse!("lacks \"sink\", \"nodes\" or \"links\"; a network needs all three");
    };
    let mut reader = Reader::new(text);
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
