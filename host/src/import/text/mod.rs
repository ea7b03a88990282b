//! Text and tables, whatever they describe: text → [`table`] → [`layout`] → [`sheet`].

pub mod columns;
mod infer;
pub mod layout;
mod mark;
mod numbers;
pub mod records;
pub mod sheet;
pub mod table;
pub mod units;
