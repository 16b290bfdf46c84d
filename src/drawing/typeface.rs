//! The typeface of the window and of exported figures, and the width of text in it.

use std::sync::LazyLock;

pub const FAMILY: &str = "Inter";
pub const REGULAR: &[u8] = include_bytes!("../../assets/fonts/Inter-Regular.otf");
/// From the middle of a line of text down to its baseline, in units of the size.
pub const MIDDLE_TO_BASELINE: f32 = 0.36;

static FACE: LazyLock<Option<ttf_parser::Face>> = LazyLock::new(|| ttf_parser::Face::parse(REGULAR, 0).ok());
static ASCII: LazyLock<Vec<f32>> =
    LazyLock::new(|| (0..128u8).map(|code| advance(code.into()).unwrap_or(0.0)).collect());

fn advance(letter: char) -> Option<f32> {
    let face = FACE.as_ref()?;
    Some(f32::from(face.glyph_hor_advance(face.glyph_index(letter)?)?) / f32::from(face.units_per_em()))
}

pub fn width(text: &str, size: f32) -> f32 {
    size * text
        .chars()
        .map(|letter| ASCII.get(letter as usize).copied().or_else(|| advance(letter)).unwrap_or(1.0))
        .sum::<f32>()
}

pub fn covers(text: &str) -> bool {
    text.chars().all(|letter| advance(letter).is_some())
}

/// The text, cut short with an ellipsis if it has more letters than this.
pub fn shortened(text: &str, most: usize) -> String {
    if text.chars().nth(most).is_none() { text.into() } else { text.chars().take(most - 1).chain(['…']).collect() }
}

/// Breaks text into lines at spaces.
pub fn wrapped(text: &str, size: f32, widest: f32) -> Vec<String> {
    let mut lines = Vec::new();
    for paragraph in text.lines() {
        let mut line = String::new();
        for word in paragraph.split_whitespace() {
            if !line.is_empty() && width(&line, size) + width(word, size) > widest {
                lines.push(std::mem::take(&mut line));
            }
            line = if line.is_empty() { word.into() } else { format!("{line} {word}") };
        }
        lines.push(line);
    }
    lines
}
