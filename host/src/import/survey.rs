//! What a deployment's file says, before a sink, batteries and a radio make a network of it.

use std::collections::HashMap;

use super::model::geometry::Projection;
use crate::decimal::Decimal;
use crate::error::{Result, quoted, refuse};
use crate::limits;
use crate::network::{DraftLink, Position, Quality};

#[derive(Clone, Copy, Default)]
pub enum Power {
    #[default]
    Unstated,
    Mains,
    /// In nJ.
    Battery(Decimal),
}

pub struct Site {
    pub id: String,
    pub position: Option<Position>,
    pub power: Power,
}

pub struct Measured {
    pub from: usize,
    pub to: usize,
    pub quality: Quality,
}

/// What Cooja's unit-disk medium says about links.
#[derive(Clone, Copy)]
pub struct Medium {
    pub range: Option<f64>,
    pub success_tx: f64,
    /// At the edge of the range; the loss grows with the square of the distance.
    pub success_rx: f64,
}

#[derive(Default)]
pub enum Links {
    /// To be found from the positions.
    #[default]
    ByRange,
    Simulated(Medium),
    Measured(Vec<Measured>),
    /// In nJ.
    Costed(Vec<DraftLink>),
}

#[derive(Default)]
pub struct Survey {
    pub sites: Vec<Site>,
    numbers: HashMap<String, usize>,
    pub links: Links,
    /// Set if the positions were given in degrees.
    pub projection: Option<Projection>,
}

impl Survey {
    pub fn find(&self, id: &str) -> Option<usize> {
        self.numbers.get(id).copied()
    }

    /// The number of a node that links name, which is added if it is new.
    pub fn mention(&mut self, id: &str) -> Result<usize> {
        self.find(id).map_or_else(|| self.add(Site { id: id.into(), position: None, power: Power::Unstated }), Ok)
    }

    pub fn add(&mut self, site: Site) -> Result<usize> {
        limits::check(self.sites.len() + 1, limits::NODES, "nodes")?;
        if self.numbers.insert(site.id.clone(), self.sites.len()).is_some() {
            refuse!("the id {} is given twice; rename or remove one", quoted(&site.id));
        }
        self.sites.push(site);
        Ok(self.sites.len() - 1)
    }
}
