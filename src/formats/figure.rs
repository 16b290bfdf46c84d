//! A picture as SVG, PDF, PNG or TikZ.

use super::xml::escaped;
use super::{Read, Written};
use crate::drawing::picture::{Anchor, Colour, Mark, Picture, Stroke};
use crate::drawing::typeface;
use crate::model::Point;
use resvg::usvg;
use std::fmt::Write;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Figure {
    Svg,
    Pdf,
    Png,
    Tikz,
}

const PIXELS_A_UNIT: f32 = 3.0;
const MOST_PIXELS: f32 = 6e7;

impl Figure {
    pub const ALL: [Self; 4] = [Self::Svg, Self::Pdf, Self::Png, Self::Tikz];

    pub fn title(self) -> &'static str {
        ["SVG", "PDF", "PNG", "TikZ"][self as usize]
    }

    pub fn extension(self) -> &'static str {
        ["svg", "pdf", "png", "tex"][self as usize]
    }

    /// An SVG without text as a PNG of its own size.
    pub fn rasterize(svg: &str) -> Option<Vec<u8>> {
        png(&usvg::Tree::from_str(svg, &usvg::Options::default()).ok()?, 1.0).ok()
    }

    pub fn write(self, picture: &Picture) -> Read<Written> {
        let tree = || {
            let mut options = usvg::Options::default();
            options.fontdb_mut().load_font_data(typeface::REGULAR.into());
            usvg::Tree::from_str(&svg(picture), &options).map_err(|error| error.to_string())
        };
        let bytes = match self {
            Self::Svg => svg(picture).into_bytes(),
            Self::Tikz => tikz(picture).into_bytes(),
            Self::Pdf => {
                svg2pdf::to_pdf(&tree()?, svg2pdf::ConversionOptions::default(), svg2pdf::PageOptions::default())
                    .map_err(|error| error.to_string())?
            }
            Self::Png => png(&tree()?, PIXELS_A_UNIT)?,
        };
        let lacks_letters = |mark: &Mark| matches!(mark, Mark::Text { text, .. } if !typeface::covers(text));
        let notice = (matches!(self, Self::Pdf | Self::Png) && picture.marks.iter().any(lacks_letters))
            .then(|| "some letters are not in the built-in typeface; SVG and TikZ keep them".into());
        Ok(Written { bytes, notices: notice.into_iter().collect() })
    }
}

fn png(tree: &usvg::Tree, scale: f32) -> Read<Vec<u8>> {
    let (width, height) = (tree.size().width(), tree.size().height());
    let scale = scale.min((MOST_PIXELS / (width * height)).sqrt());
    let mut pixels = resvg::tiny_skia::Pixmap::new((width * scale).ceil() as u32, (height * scale).ceil() as u32)
        .ok_or("the picture is too large")?;
    resvg::render(tree, usvg::Transform::from_scale(scale, scale), &mut pixels.as_mut());
    pixels.encode_png().map_err(|error| error.to_string())
}

fn svg(picture: &Picture) -> String {
    let paint = |name: &str, colour: Option<Colour>| match colour {
        None => format!(" {name}=\"none\""),
        Some(Colour([red, green, blue, 255])) => format!(" {name}=\"#{red:02x}{green:02x}{blue:02x}\""),
        Some(Colour([red, green, blue, alpha])) => {
            format!(" {name}=\"#{red:02x}{green:02x}{blue:02x}\" {name}-opacity=\"{:.2}\"", f32::from(alpha) / 255.0)
        }
    };
    let style = |fill: Option<Colour>, stroke: Option<Stroke>| {
        let line = stroke.map(|it| {
            format!(
                "{} stroke-width=\"{:.2}\"{}",
                paint("stroke", Some(it.colour)),
                it.width,
                if it.is_dashed { " stroke-dasharray=\"5 4\"" } else { "" }
            )
        });
        paint("fill", fill) + &line.unwrap_or_default()
    };
    let list =
        |points: &[Point]| points.iter().map(|at| format!("{:.2},{:.2}", at.x, at.y)).collect::<Vec<_>>().join(" ");
    let (corner, size) = (picture.bounds.min, picture.bounds.size());
    let frame = format!("width=\"{:.0}\" height=\"{:.0}\"", size.x, size.y);
    let mut out = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" {frame} viewBox=\"{:.0} {:.0} {:.0} {:.0}\"",
        corner.x, corner.y, size.x, size.y
    );
    _ = writeln!(out, " font-family=\"{}, Helvetica, Arial, sans-serif\" stroke-linejoin=\"round\">", typeface::FAMILY);
    _ = writeln!(out, "<rect x=\"{:.0}\" y=\"{:.0}\" {frame} fill=\"#ffffff\"/>", corner.x, corner.y);
    for mark in &picture.marks {
        _ = match mark {
            Mark::Circle { centre, radius, fill, stroke } => writeln!(
                out,
                "<circle cx=\"{:.2}\" cy=\"{:.2}\" r=\"{radius:.2}\"{}/>",
                centre.x,
                centre.y,
                style(*fill, *stroke)
            ),
            Mark::Polygon { points, fill, stroke } => {
                writeln!(out, "<polygon points=\"{}\"{}/>", list(points), style(*fill, *stroke))
            }
            Mark::Line { points, stroke } => {
                writeln!(out, "<polyline points=\"{}\"{}/>", list(points), style(None, Some(*stroke)))
            }
            Mark::Text { at, text, size, colour, anchor } => {
                let side = match anchor {
                    Anchor::Start => "start",
                    Anchor::Middle | Anchor::Upright => "middle",
                    Anchor::End => "end",
                };
                let turn = if *anchor == Anchor::Upright {
                    format!(" transform=\"rotate(-90 {:.2} {:.2})\"", at.x, at.y)
                } else {
                    String::new()
                };
                let (baseline, fill) = (at.y + typeface::MIDDLE_TO_BASELINE * size, paint("fill", Some(*colour)));
                writeln!(
                    out,
                    "<text x=\"{:.2}\" y=\"{baseline:.2}\" font-size=\"{size}\" text-anchor=\"{side}\"{fill}{turn}>{}</text>",
                    at.x,
                    escaped(text)
                )
            }
        };
    }
    out + "</svg>\n"
}

/// LaTeX's own fonts lack these as text.
const GREEK: &str = "α alpha β beta γ gamma δ delta ε epsilon ζ zeta η eta θ theta κ kappa λ lambda μ mu ν nu ξ xi π pi ρ rho σ sigma τ tau φ phi \
    χ chi ψ psi ω omega Γ Gamma Δ Delta Θ Theta Λ Lambda Π Pi Σ Sigma Φ Phi Ψ Psi Ω Omega ∞ infty ≤ leq ≥ geq × times ± pm · cdot";

fn latex(text: &str) -> String {
    let symbols: Vec<&str> = GREEK.split_whitespace().collect();
    let escape = |letter: char| match letter {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{letter}"),
        '\\' => "\\textbackslash{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '<' | '>' | '|' => format!("${letter}$"),
        _ => symbols
            .chunks(2)
            .find(|pair| pair[0].starts_with(letter))
            .map_or(letter.to_string(), |pair| format!("$\\{}$", pair[1])),
    };
    text.chars().map(escape).collect()
}

fn tikz(picture: &Picture) -> String {
    const POINTS_A_UNIT: f32 = 0.75;
    let paint = |name: &str, Colour([red, green, blue, alpha]): Colour| {
        let opacity =
            if alpha < 255 { format!(", {name} opacity={:.2}", f32::from(alpha) / 255.0) } else { String::new() };
        format!("{name}={{rgb,255:red,{red};green,{green};blue,{blue}}}{opacity}")
    };
    let style = |fill: Option<Colour>, stroke: Option<Stroke>| {
        let line = stroke.map(|it| {
            format!(
                "{}, line width={:.2}pt{}",
                paint("draw", it.colour),
                it.width * POINTS_A_UNIT,
                if it.is_dashed { ", dashed" } else { "" }
            )
        });
        fill.map(|colour| paint("fill", colour)).into_iter().chain(line).collect::<Vec<_>>().join(", ")
    };
    let place = |at: Point| format!("({:.1},{:.1})", at.x - picture.bounds.min.x, at.y - picture.bounds.min.y);
    let path = |points: &[Point]| points.iter().map(|&at| place(at)).collect::<Vec<_>>().join(" -- ");
    let mut out = format!(
        "% Needs \\usepackage{{tikz}}.\n\\begin{{tikzpicture}}[x={POINTS_A_UNIT}pt, y=-{POINTS_A_UNIT}pt, line join=round, inner sep=0pt]\n"
    );
    for mark in &picture.marks {
        _ = match mark {
            Mark::Circle { centre, radius, fill, stroke } => writeln!(
                out,
                "  \\path[{}] {} circle[radius={:.2}pt];",
                style(*fill, *stroke),
                place(*centre),
                radius * POINTS_A_UNIT
            ),
            Mark::Polygon { points, fill, stroke } => {
                writeln!(out, "  \\path[{}] {} -- cycle;", style(*fill, *stroke), path(points))
            }
            Mark::Line { points, stroke } => {
                writeln!(out, "  \\path[{}] {};", style(None, Some(*stroke)), path(points))
            }
            Mark::Text { at, text, size, colour, anchor } => {
                let side = ["anchor=mid west", "anchor=mid", "anchor=mid east", "rotate=90"][*anchor as usize];
                let font = format!("font=\\sffamily\\fontsize{{{0:.1}}}{{{0:.1}}}\\selectfont", size * POINTS_A_UNIT);
                writeln!(
                    out,
                    "  \\node[{side}, {}, {font}] at {} {{{}}};",
                    paint("text", *colour),
                    place(*at),
                    latex(text)
                )
            }
        };
    }
    out + "\\end{tikzpicture}\n"
}
