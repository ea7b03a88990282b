//! One node or link of a network file, as it stands in the JSON.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, Deserialize, Deserializer, MapAccess, Visitor};

use crate::error::Error;
use crate::json::{Key, Value};
use crate::limits::{self, NODES};

const NODE_FIELDS: [&str; 6] = ["id", "capacity", "drain", "x", "y", "z"];
const LINK_FIELDS: [&str; 6] = ["from", "to", "tx", "rx", "pdr", "ack_pdr"];

/// A node or a link: the values of its six fields, in the order of their names. A file may have millions, so
/// a usual one takes no memory of its own.
pub struct Row<'a, const IS_LINK: bool> {
    pub values: [Option<Value<'a>>; 6],
    /// The value that stands first, by which an error finds the row.
    pub first: Option<Value<'a>>,
    /// Fields that are unknown, or given again.
    pub others: Vec<(Cow<'a, str>, Value<'a>)>,
}

impl<const IS_LINK: bool> Row<'_, IS_LINK> {
    pub fn place(key: &str) -> Option<usize> {
        (if IS_LINK { LINK_FIELDS } else { NODE_FIELDS }).iter().position(|name| name.eq_ignore_ascii_case(key))
    }
}

/// An error about a row, given its [`Row::first`] value.
pub fn error_at(first: Option<Value>, text: &str, message: String) -> Error {
    first.map_or(Error::input(&message), |value| value.error(text, &message))
}

impl<'de, const IS_LINK: bool> Deserialize<'de> for Row<'de, IS_LINK> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Row { values: [None; 6], first: None, others: Vec::new() })
    }
}

impl<'de, const IS_LINK: bool> Visitor<'de> for Row<'de, IS_LINK> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((Key(key), value)) = map.next_entry()? {
            self.first.get_or_insert(value);
            match Self::place(&key).map(|at| &mut self.values[at]) {
                Some(free @ None) => *free = Some(value),
                _ => {
                    self.others.push((key, value));
                    limits::check(self.others.len(), NODES, "fields").map_err(de::Error::custom)?;
                }
            }
        }
        Ok(self)
    }
}
