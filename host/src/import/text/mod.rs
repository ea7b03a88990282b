//! Text and tables, whatever they describe: text → [`table`] → [`sheet`].

pub mod columns;
mod infer;
mod mark;
mod numbers;
pub mod records;
pub mod sheet;
pub mod table;
pub mod units;
