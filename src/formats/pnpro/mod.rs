//! GreatSPN's project files.

mod language;
mod reading;
mod writing;

pub use reading::{nets, read};
pub use writing::write;

use crate::model::{Point, point};

/// The size of GreatSPN's grid unit in a drawing.
const UNIT: f32 = 20.0;

/// From a node's corner, which the file gives, to its centre, in grid units.
fn to_centre(kind: &str, height: f32) -> Point {
    match kind {
        "place" => point(1.0, 1.0),
        "IMM" => point(0.15, height / 2.0),
        _ => point(0.45, height / 2.0),
    }
}
