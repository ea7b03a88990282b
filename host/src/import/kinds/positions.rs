//! A table of positions.

use crate::error::{Result, counted};
use crate::import::model::geometry::Projection;
use crate::import::survey::{Power, Site, Survey};
use crate::import::text::columns::Role;
use crate::import::text::sheet::{Sheet, no_value};

pub fn read(sheet: &Sheet, notes: &mut Vec<String>) -> Result<Survey> {
    let mut survey = Survey::default();
    let degrees = sheet.columns.get(Role::Latitude).is_some();
    let named = sheet.columns.get(Role::Id).is_some();
    let mut flat = 0;
    for (at, &row) in sheet.rows.iter().enumerate() {
        let needed = |role| sheet.coordinate(row, role)?.ok_or_else(|| no_value(row, role));
        let (first, second) = if degrees { (Role::Latitude, Role::Longitude) } else { (Role::X, Role::Y) };
        let height = sheet.coordinate(row, Role::Z)?;
        flat += usize::from(height.is_none());
        let mut position = [needed(first)?, needed(second)?, height.unwrap_or(0.0)];
        if degrees {
            let projection = *survey.projection.get_or_insert(Projection(position));
            if !projection.covers(position) {
                return Err(row.error(
                    "the place is not on Earth, or is over 250 km from the first; check the order of lat and lon",
                ));
            }
            position = projection.metres(position);
        }
        let power = match &*sheet.text(row, Role::Battery).to_lowercase() {
            "mains" | "unlimited" | "inf" => Power::Mains,
            _ => sheet.energy(row, Role::Battery)?.map_or(Power::Unstated, Power::Battery),
        };
        let id = if named { sheet.id(row, Role::Id)?.into() } else { (at + 1).to_string() };
        survey.add(Site { id, position: Some(position), power }).map_err(|error| row.error(error))?;
    }
    notes.push(format!("read {}", counted(survey.sites.len(), "position")));
    if !named {
        notes.push("there is no id column, so the nodes are numbered from 1 in the file's order".into());
    }
    if degrees {
        notes.push("degrees became metres east and north of the first node".into());
    }
    if flat > 0 && sheet.columns.get(Role::Z).is_some() {
        notes.push(format!("z is taken as 0 for {} without one", counted(flat, "node")));
    }
    Ok(survey)
}
