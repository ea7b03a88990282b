//! The points of a KML map and the waypoints of a GPX file, as a table of positions.

use kml::Kml;
use kml::types::{AltitudeMode, Geometry, Placemark};

use super::xml::Element;
use crate::error::{Error, Result, counted, refuse};
use crate::import::text::columns::is_coordinate;
use crate::import::text::table::Table;
use crate::limits;

struct Point {
    name: Option<String>,
    /// Longitude, latitude and altitude.
    axes: [Option<f64>; 3],
    /// Further columns, such as a battery.
    data: Vec<(String, String)>,
}

/// `file` is the same `text`, which has shown that it is within the limits, and gives the lines.
pub fn table(text: &str, file: &Element, notes: &mut Vec<String>) -> Result<Table> {
    let broken =
        |error: &dyn std::fmt::Display| Error::input(format!("cannot be read as a map ({error}); export it again"));
    let mut found = Vec::new();
    let (elements, others) = if file.name == "gpx" {
        let map = gpx::read(without_declaration(text).as_bytes()).map_err(|error| broken(&error))?;
        found.extend(map.waypoints.iter().map(|waypoint| {
            let axes = [Some(waypoint.point().x()), Some(waypoint.point().y()), waypoint.elevation];
            Some(Point { name: waypoint.name.clone(), axes, data: Vec::new() })
        }));
        (file.within("wpt"), map.tracks.len() + map.routes.len())
    } else {
        gather(without_declaration(text).parse().map_err(|error| broken(&error))?, &mut found);
        (file.within("placemark"), found.iter().filter(|point| point.is_none()).count())
    };
    let lines = elements.iter().map(|element| element.line).chain(std::iter::repeat(file.line));
    let points: Vec<(usize, Point)> = lines.zip(found).filter_map(|(line, point)| Some((line, point?))).collect();
    if points.is_empty() {
        refuse!("is a map without points; give a placemark or a waypoint for each node");
    }
    if others > 0 {
        notes.push(format!(
            "passed over {} other than points, such as lines, tracks and areas",
            counted(others, "item")
        ));
    }

    let mut header = vec!["lon", "lat", "z"];
    header.extend(points.iter().any(|(_, point)| point.name.is_some()).then_some("name"));
    for (name, _) in points.iter().flat_map(|(_, point)| &point.data) {
        if !is_coordinate(name) && !header.iter().any(|known| known.eq_ignore_ascii_case(name)) {
            header.push(name);
            limits::check(header.len(), limits::COLUMNS, "different fields")?;
        }
    }
    limits::check(points.len(), limits::NODES, "points")?;
    let mut table = Table::default();
    table.push(1, header.iter().copied());
    for (line, point) in &points {
        let axes = point.axes.map(|axis| axis.map_or(String::new(), |axis| axis.to_string()));
        let field = |column: &&str| {
            let own = point.data.iter().find(|(name, _)| name.eq_ignore_ascii_case(column)).map(|(_, value)| value);
            point.name.as_ref().filter(|_| *column == "name").or(own).map_or("", |value| value.trim())
        };
        table.push(*line, axes.iter().map(String::as_str).chain(header[3..].iter().map(field)));
    }
    Ok(table)
}

/// The text has been decoded already, whatever its declaration says.
fn without_declaration(text: &str) -> &str {
    text.trim_start().strip_prefix("<?xml").and_then(|rest| rest.split_once("?>")).map_or(text, |(_, rest)| rest)
}

/// Each placemark in order; `None` for one that is no point.
fn gather(element: Kml, found: &mut Vec<Option<Point>>) {
    let inner = match element {
        Kml::KmlDocument(document) => document.elements,
        Kml::Document { elements, .. } => elements,
        Kml::Folder(folder) => folder.elements,
        Kml::Placemark(placemark) => return found.push(point(placemark)),
        _ => return,
    };
    inner.into_iter().for_each(|element| gather(element, found));
}

fn point(placemark: Placemark) -> Option<Point> {
    let point = match placemark.geometry? {
        Geometry::Point(point) => point,
        Geometry::MultiGeometry(parts) => match &parts.geometries[..] {
            [Geometry::Point(point)] => point.clone(),
            _ => return None,
        },
        _ => return None,
    };
    // KML's altitude counts only if the point says so. Many programs write a 0 or the terrain's height regardless.
    let altitude = point.coord.z.filter(|_| point.altitude_mode != AltitudeMode::ClampToGround);
    let mut data = Vec::new();
    placemark.children.iter().filter(|child| child.name == "ExtendedData").for_each(|child| fields(child, &mut data));
    Some(Point { name: placemark.name, axes: [Some(point.coord.x), Some(point.coord.y), altitude], data })
}

/// `<Data name="…"><value>` and `<SimpleData name="…">`.
fn fields(element: &kml::types::Element, data: &mut Vec<(String, String)>) {
    let value = element.children.iter().find(|child| child.name == "value").unwrap_or(element).content.clone();
    data.extend(element.attrs.get("name").cloned().zip(value));
    element.children.iter().for_each(|child| fields(child, data));
}
