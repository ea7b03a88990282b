//! The size of an OpenDocument workbook in memory, before it is read.
//!
//! Such a file has a cell, a row or a space once however often it is repeated. Its reader repeats them all, and also
//! holds every empty cell between the filled ones. So a few bytes could ask for gigabytes.

use calamine::Data;

use super::xml::Element;
use crate::error::Result;
use crate::files;

pub fn check(content: &str) -> Result<()> {
    let (file, rest) = Element::parse(content, |_| Ok(()))?;
    rest.check_is_empty()?;
    let cells: f64 = file.within("table:table").into_iter().map(cells).sum();
    let bytes = cells * size_of::<Data>() as f64 + text_bytes(&file);
    files::check_size(bytes as u64).map_err(|error| error.at("unpacked"))
}

fn times(element: &Element) -> f64 {
    let repeats = ["table:number-rows-repeated", "table:number-columns-repeated", "text:c"];
    repeats.iter().filter_map(|name| element.text_of(name).parse().ok()).fold(1.0, f64::max)
}

fn text_bytes(element: &Element) -> f64 {
    let own = match &*element.name {
        "text:s" => 1,
        "office:string-value" | "table:formula" => element.text.len(),
        name if name.starts_with("text:") => element.text.len(),
        _ => 0,
    };
    times(element) * (own as f64 + element.children.iter().map(text_bytes).sum::<f64>())
}

/// From a sheet's first cell to its last filled row and column.
fn cells(sheet: &Element) -> f64 {
    let is_filled = |cell: &Element| {
        cell.children.iter().any(|part| part.name.starts_with("office:") || part.name == "table:formula")
    };
    let (mut rows, mut height, mut width) = (0.0, 0.0, 0.0_f64);
    for row in sheet.within("table:table-row") {
        rows += times(row);
        let mut columns = 0.0;
        for cell in row.children.iter().filter(|child| child.name.ends_with("table-cell")) {
            columns += times(cell);
            if is_filled(cell) {
                (height, width) = (rows, width.max(columns));
            }
        }
    }
    height * width
}
