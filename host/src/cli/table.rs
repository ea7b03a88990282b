//! Rows of results as aligned text or as CSV.

use std::fmt::Display;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    Text,
    Csv,
    Json,
}

#[derive(clap::Args)]
pub struct FormatFlags {
    /// How to print the results
    #[arg(long)]
    format: Option<Format>,
    /// The same as --format csv
    #[arg(long, conflicts_with_all = ["format", "json"])]
    csv: bool,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
}

impl FormatFlags {
    pub fn or(&self, default: Format) -> Format {
        self.format.or(self.csv.then_some(Format::Csv)).or(self.json.then_some(Format::Json)).unwrap_or(default)
    }
}

pub enum Cell {
    Text(String),
    Number(String),
}

pub fn text(text: &str) -> Cell {
    Cell::Text(text.into())
}

pub fn number(number: impl Display) -> Cell {
    Cell::Number(number.to_string())
}

pub fn decimals(number: f64, decimals: usize) -> Cell {
    Cell::Number(format!("{number:.decimals$}"))
}

/// `format` is text or CSV.
pub fn render(format: Format, header: &[&str], rows: impl Iterator<Item = Vec<Cell>>) -> String {
    if format == Format::Csv { csv(header, rows) } else { aligned(header, &rows.collect::<Vec<_>>()) }
}

fn csv(header: &[&str], rows: impl Iterator<Item = Vec<Cell>>) -> String {
    let field = |cell: Cell| match cell {
        // A spreadsheet runs a cell that begins like a formula, quoted or not, unless an
        // apostrophe comes first. One that begins with an apostrophe gets a second, so that
        // taking one off always gives the text back.
        Cell::Text(text)
            if text.starts_with(['\t', '\r', '\'']) || text.trim_start().starts_with(['=', '+', '-', '@']) =>
        {
            format!("'{text}")
        }
        Cell::Text(text) | Cell::Number(text) => text,
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(header).expect("memory takes any record");
    rows.for_each(|row| writer.write_record(row.into_iter().map(field)).expect("every row is as long as the header"));
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into()
}

fn aligned(header: &[&str], rows: &[Vec<Cell>]) -> String {
    let shown = |cell: &Cell| match cell {
        Cell::Text(text) | Cell::Number(text) => text.escape_debug().to_string(),
    };
    let mut lines = vec![header.iter().map(|name| name.replace('_', " ")).collect::<Vec<_>>()];
    lines.extend(rows.iter().map(|row| row.iter().map(shown).collect()));
    let widths: Vec<usize> =
        (0..header.len()).map(|at| lines.iter().map(|line| line[at].chars().count()).max().unwrap_or(0)).collect();
    let pad = |(at, cell): (usize, &String)| match rows.first().map(|row| &row[at]) {
        Some(Cell::Number(_)) => format!("{cell:>0$}", widths[at].min(u16::MAX.into())),
        _ => format!("{cell:0$}", widths[at].min(u16::MAX.into())),
    };
    lines
        .iter()
        .map(|line| line.iter().enumerate().map(pad).collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n")
        .collect()
}
