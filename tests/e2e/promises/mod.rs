//! What was written against the first release, 0.1.0, still works. Change nothing in these files: add to them.

mod host;
mod program;
