//! Cooja simulations (`.csc`), in the older `<x>` style and the newer `<pos>` style.

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use crate::error::{Error, Result, counted, quoted, refuse};
use crate::files::line_at;
use crate::import::survey::{Links, Medium, Power, Site, Survey};

/// Deeper than any simulation nests.
const MAX_DEPTH: usize = 64;

#[derive(Default)]
struct Mote {
    id: Option<String>,
    axes: [Option<f64>; 3],
}

struct Simulation {
    survey: Survey,
    medium: Medium,
    /// The elements that are open.
    path: Vec<String>,
    mote: Mote,
}

pub fn read(text: &str, notes: &mut Vec<String>) -> Result<Survey> {
    let medium = Medium { range: None, success_tx: 1.0, success_rx: 1.0 };
    let mut simulation = Simulation { survey: Survey::default(), medium, path: Vec::new(), mote: Mote::default() };
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    loop {
        let done = match reader.read_event() {
            Ok(Event::Eof) if simulation.path.is_empty() => break,
            Ok(Event::Eof) => Err(Error::input("the XML ends early; save the simulation again")),
            Ok(Event::Start(element)) => simulation.open(&element),
            Ok(Event::Text(content)) => simulation.content(content.trim()),
            Ok(Event::CData(content)) => simulation.content(content.trim()),
            Ok(Event::End(_)) => simulation.close(),
            Ok(_) => Ok(()),
            Err(error) => Err(Error::input(format!("the XML is broken ({error}); save the simulation again"))),
        };
        done.map_err(|error| {
            error.at(format!("line {}", line_at(text.as_bytes(), reader.buffer_position() as usize)))
        })?;
    }
    let Simulation { mut survey, medium, .. } = simulation;
    if survey.sites.is_empty() {
        refuse!("is XML, but not a Cooja simulation with motes; give a .csc file or a table");
    }
    notes.push(format!("read a Cooja simulation of {}", counted(survey.sites.len(), "mote")));
    survey.links = Links::Simulated(medium);
    Ok(survey)
}

fn number(name: &str, text: &str, least: f64, most: f64) -> Result<f64> {
    let number = text.trim().parse().ok().filter(|number| (least..=most).contains(number));
    number.ok_or_else(|| Error::input(format!("{name} is {}; write a number from {least:e} to {most:e}", quoted(text))))
}

impl Simulation {
    /// The open elements below `<simulation>`, or none elsewhere: plugins reuse the same names.
    fn place(&self) -> Vec<&str> {
        let inside = self.path.iter().take(2).position(|name| name == "simulation");
        inside.map_or(Vec::new(), |at| self.path[at + 1..].iter().map(String::as_str).collect())
    }

    fn open(&mut self, element: &BytesStart) -> Result<()> {
        crate::limits::check(self.path.len() + 1, MAX_DEPTH, "nested elements")?;
        self.path.push(element.name().as_ref().to_ascii_lowercase());
        if let [.., "mote", "interface_config", "pos"] = self.place()[..] {
            for attribute in element.attributes() {
                let attribute = attribute
                    .map_err(|error| Error::input(format!("the XML is broken ({error}); save the simulation again")))?;
                self.axis(attribute.key.as_ref(), &attribute.value)?;
            }
        }
        Ok(())
    }

    fn axis(&mut self, name: &str, value: &str) -> Result<()> {
        if let Some(axis) = ["x", "y", "z"].iter().position(|axis| *axis == name) {
            self.mote.axes[axis] = Some(number(name, value, -1e12, 1e12)?);
        }
        Ok(())
    }

    fn content(&mut self, text: &str) -> Result<()> {
        match self.place()[..] {
            _ if text.is_empty() => {}
            ["radiomedium", name @ "transmitting_range"] => self.medium.range = Some(number(name, text, 1e-9, 1e12)?),
            ["radiomedium", name @ "success_ratio_tx"] => self.medium.success_tx = number(name, text, 0.0, 1.0)?,
            ["radiomedium", name @ "success_ratio_rx"] => self.medium.success_rx = number(name, text, 0.0, 1.0)?,
            [.., "mote", "interface_config", "id"] => self.mote.id = Some(text.into()),
            [.., "mote", "interface_config", name] => self.axis(&String::from(name), text)?,
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self) -> Result<()> {
        if let ["mote"] | ["motetype", "mote"] = self.place()[..] {
            let Mote { id: Some(id), axes: [Some(x), Some(y), z] } = std::mem::take(&mut self.mote) else {
                refuse!("a mote lacks its id or its position; open the simulation in Cooja and save it again");
            };
            self.survey.add(Site { id, position: Some([x, y, z.unwrap_or(0.0)]), power: Power::Unstated })?;
        }
        self.path.pop();
        Ok(())
    }
}
