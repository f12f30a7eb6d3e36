//! The headline ratios as an SVG chart: a panel for each, and a bar for each benchmark.
//!
//! Bars grow from the line of equal speed on a logarithmic scale, so that twice and half look alike.

use crate::report::{Column, Report, Table, Unit};
use crate::sections::{staged, unstaged};

struct Panel {
    column: Column,
    title: &'static str,
    higher_is_better: bool,
}

const PANELS: [Panel; 3] = [
    Panel {
        column: unstaged::OVER_OCAMLOPT,
        title: "Unstaged programs: time over ocamlopt's (lower is better)",
        higher_is_better: false,
    },
    Panel {
        column: staged::SPEED_UP,
        title: "Staged programs: speed-up over the unstaged twin under ocamlopt (higher is better)",
        higher_is_better: true,
    },
    Panel {
        column: staged::OVER_GCC,
        title: "Generated code: time over gcc -O2's (lower is better)",
        higher_is_better: false,
    },
];

const WIDTH: f64 = 720.0;
const LINE: f64 = 20.0;
/// The bars lie between these, with the names on their left and the figures on their right.
const LEFT: f64 = 130.0;
const RIGHT: f64 = 650.0;

pub fn draw(report: &Report) -> String {
    let (mut body, mut height) = (String::new(), LINE / 2.0);
    for panel in &PANELS {
        for table in &report.tables {
            height = draw_panel(&mut body, height, panel, table).unwrap_or(height);
        }
    }
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{WIDTH}' height='{height}' \
         font-family='sans-serif' font-size='13' fill='#222'>\n\
         <rect width='100%' height='100%' fill='white'/>\n{body}</svg>\n"
    )
}

/// Returns where the next panel starts, or `None` if the table lacks this panel's column.
fn draw_panel(svg: &mut String, top: f64, panel: &Panel, table: &Table) -> Option<f64> {
    let names = table.rows.iter().map(|row| row.name);
    let mut bars: Vec<(&str, Option<f64>)> = names.zip(table.figures(panel.column)?).collect();
    bars.push(("geometric mean", table.geometric_mean(panel.column)));
    let exponents = || bars.iter().filter_map(|(_, ratio)| ratio.map(f64::log2));
    let (lowest, highest) =
        (exponents().fold(-1.0, f64::min).floor(), exponents().fold(1.0, f64::max).ceil());
    let position = |ratio: f64| LEFT + (RIGHT - LEFT) * (ratio.log2() - lowest) / (highest - lowest);

    let first = top + 1.5 * LINE;
    let bottom = first + LINE * bars.len() as f64;
    *svg += &format!("<text x='10' y='{}' font-weight='bold'>{}</text>\n", top + LINE, panel.title);
    for exponent in lowest as i32..=highest as i32 {
        let ratio = 2f64.powi(exponent);
        let (x, colour) = (position(ratio), if exponent == 0 { "#222" } else { "#ddd" });
        *svg += &format!("<path d='M{x:.1} {first}V{bottom}' stroke='{colour}'/>\n");
        *svg += &format!("<text x='{x:.1}' y='{}' text-anchor='middle'>{ratio}</text>\n", bottom + 15.0);
    }
    for (index, (name, ratio)) in bars.iter().enumerate() {
        let y = first + LINE * index as f64;
        let (baseline, figure) = (y + 14.0, Unit::Ratio.show(*ratio));
        *svg += &format!("<text x='10' y='{baseline}'>{name}</text>\n");
        *svg += &format!("<text x='{}' y='{baseline}' text-anchor='end'>{figure}</text>\n", WIDTH - 20.0);
        if let Some(ratio) = *ratio {
            let colour = if (ratio > 1.0) == panel.higher_is_better { "#2b6cb0" } else { "#dd6b20" };
            let (from, to) = (position(1.0), position(ratio));
            *svg +=
                &format!("<path d='M{from:.1} {}H{to:.1}' stroke='{colour}' stroke-width='14'/>\n", y + 10.0);
        }
    }
    Some(bottom + 1.5 * LINE)
}
