//! What the JSON readers share: values that know their line, and lists with a limit.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::error::{Error, Result, quoted, refuse};
use crate::files::line_at;

pub fn parse<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T> {
    parse_with(text, PhantomData)
}

/// The same, for a reader that has a state.
pub fn parse_with<'a, S: DeserializeSeed<'a>>(text: &'a str, reader: S) -> Result<S::Value> {
    let mut parser = serde_json::Deserializer::from_str(text);
    reader.deserialize(&mut parser).and_then(|value| parser.end().map(|()| value)).map_err(|error| {
        let mend = if error.is_eof() { "the file is cut short: copy it again" } else { "correct the JSON there" };
        Error::input(format!("{error}; {mend}"))
    })
}

/// What was `parsed` of a file whose `format` field must be from `kind/1` to `kind/newest`. A wrong format is reported
/// ahead of any other fault, since a newer one may be laid out differently.
pub fn versioned<'a, T>(
    text: &'a str,
    parsed: Result<T>,
    kind: &str,
    newest: u64,
    format: impl Fn(&T) -> Option<Value<'a>>,
) -> Result<T> {
    let found = match &parsed {
        Ok(file) => format(file),
        Err(_) => match parse::<Object>(text) {
            Ok(object) => object.get("format"),
            Err(_) => return parsed,
        },
    };
    let Some(found) = found.map(Value::text) else {
        refuse!("has no \"format\" field; a {kind} file begins {{\"format\": \"{kind}/1\"");
    };
    match found.strip_prefix(kind).and_then(|rest| rest.strip_prefix('/')?.parse::<u64>().ok()) {
        Some(version @ 1..) if version <= newest => parsed,
        Some(1..) => {
            refuse!("is a {found} file, newer than the {kind}/{newest} that this sinkplan reads; upgrade sinkplan")
        }
        _ => refuse!("has the format {}, where {kind}/1 is expected; check the order of the files", quoted(&found)),
    }
}

/// A value as it stands in the file, so that a number keeps all its digits.
#[derive(Clone, Copy, serde::Deserialize)]
#[serde(transparent)]
pub struct Value<'a>(#[serde(borrow)] &'a RawValue);

impl<'a> Value<'a> {
    pub fn raw(self) -> &'a str {
        self.0.get()
    }

    /// A string's content, or any other value as it is written.
    pub fn text(self) -> Cow<'a, str> {
        match self.raw().strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
            Some(plain) if !plain.contains('\\') => plain.into(),
            Some(_) => serde_json::from_str::<String>(self.raw()).map_or(self.raw().into(), Cow::Owned),
            None => self.raw().into(),
        }
    }

    pub fn unless_null(self) -> Option<Self> {
        (self.raw() != "null").then_some(self)
    }

    /// Where the value starts in `file`, the text that it was parsed from.
    pub fn offset(self, file: &str) -> usize {
        self.raw().as_ptr().addr().saturating_sub(file.as_ptr().addr())
    }

    /// An error about this value.
    pub fn error(self, file: &str, message: impl fmt::Display) -> Error {
        Error::input(message).at(format!("line {}", line_at(file.as_bytes(), self.offset(file))))
    }
}

/// An object's fields in order, repeats included.
pub struct Object<'a>(pub Vec<(Cow<'a, str>, Value<'a>)>);

impl<'a> Object<'a> {
    /// The field of this name, in any letter case, unless it is null.
    pub fn get(&self, name: &str) -> Option<Value<'a>> {
        self.0.iter().find(|(key, _)| key.eq_ignore_ascii_case(name))?.1.unless_null()
    }
}

#[derive(serde::Deserialize)]
#[serde(transparent)]
pub struct Key<'a>(#[serde(borrow)] pub Cow<'a, str>);

impl<'de: 'a, 'a> Deserialize<'de> for Object<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Fields;
        impl<'de> Visitor<'de> for Fields {
            type Value = Object<'de>;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("an object")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                let mut fields = Vec::new();
                while let Some((Key(key), value)) = map.next_entry()? {
                    fields.push((key, value));
                    crate::limits::check(fields.len(), crate::limits::NODES, "fields").map_err(de::Error::custom)?;
                }
                Ok(Object(fields))
            }
        }
        deserializer.deserialize_map(Fields)
    }
}

/// A list that is refused as soon as it has more than `MOST` items.
pub struct List<T, const MOST: usize>(pub Vec<T>);

impl<'de, T: Deserialize<'de>, const MOST: usize> Deserialize<'de> for List<T, MOST> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut items = Vec::new();
        each(MOST, |item| items.push(item)).deserialize(deserializer)?;
        Ok(List(items))
    }
}

/// Reads a list of at most `most` items without holding it: each goes to `take` as it comes.
pub fn each<'de, T: Deserialize<'de>>(most: usize, take: impl FnMut(T)) -> impl DeserializeSeed<'de, Value = ()> {
    Each { most, take, item: PhantomData }
}

struct Each<T, F> {
    most: usize,
    take: F,
    item: PhantomData<T>,
}

impl<'de, T: Deserialize<'de>, F: FnMut(T)> DeserializeSeed<'de> for Each<T, F> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_seq(self)
    }
}

impl<'de, T: Deserialize<'de>, F: FnMut(T)> Visitor<'de> for Each<T, F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<(), A::Error> {
        let mut count = 0;
        while let Some(item) = list.next_element()? {
            count += 1;
            crate::limits::check(count, self.most, "items in a list").map_err(de::Error::custom)?;
            (self.take)(item);
        }
        Ok(())
    }
}

/// A string as JSON.
pub fn string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}
