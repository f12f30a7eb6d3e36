//! The results as data, and as Markdown. A figure is `None` where a peer is missing or a run failed.

use serde::Serialize;

#[derive(Serialize)]
pub struct Report {
    pub machine: String,
    pub repeats: u32,
    pub peers: Vec<Peer>,
    pub targets: Vec<Target>,
    pub tables: Vec<Table>,
    pub problems: Vec<String>,
}

#[derive(Serialize)]
pub struct Peer {
    pub name: &'static str,
    pub version: Option<String>,
}

#[derive(Serialize)]
pub struct Target {
    what: &'static str,
    bound: Bound,
    measured: Option<f64>,
    met: Option<bool>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Bound {
    AtMost(f64),
    AtLeast(f64),
}

#[derive(Serialize)]
pub struct Table {
    pub title: &'static str,
    pub columns: &'static [Column],
    pub rows: Vec<Row>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
pub struct Column {
    pub name: &'static str,
    pub unit: Unit,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Unit {
    Seconds,
    Bytes,
    Ratio,
    Count,
}

#[derive(Serialize)]
pub struct Row {
    pub name: &'static str,
    pub figures: Vec<Option<f64>>,
}

impl Report {
    pub fn new(machine: String, repeats: u32, peers: Vec<Peer>) -> Report {
        Report { machine, repeats, peers, targets: Vec::new(), tables: Vec::new(), problems: Vec::new() }
    }

    pub fn add_target(&mut self, what: &'static str, bound: Bound, measured: Option<f64>) {
        let met = measured.map(|measured| match bound {
            Bound::AtMost(limit) => measured <= limit,
            Bound::AtLeast(limit) => measured >= limit,
        });
        self.targets.push(Target { what, bound, measured, met });
    }

    pub fn to_markdown(&self) -> String {
        let peers: Vec<String> = (self.peers.iter())
            .map(|peer| format!("{} {}", peer.name, peer.version.as_deref().unwrap_or("is missing")))
            .collect();
        let mut text = format!("Hardware: {}. Medians of {} runs.\n", self.machine, self.repeats);
        text += &format!("Peers: {}.\n", peers.join(", "));

        let header = ["ratio", "measured", "target", "result"].map(String::from).into();
        text += &markdown_table("Targets", header, self.targets.iter().map(Target::cells));
        for table in &self.tables {
            let names = table.columns.iter().map(|column| column.name);
            let header = ["benchmark"].into_iter().chain(names).map(String::from).collect();
            text += &markdown_table(table.title, header, table.rows.iter().map(|row| table.cells(row)));
        }
        if !self.problems.is_empty() {
            text += "\n### Problems\n\n";
            text.extend(self.problems.iter().map(|problem| format!("- {problem}\n")));
        }
        text
    }
}

impl Target {
    fn cells(&self) -> Vec<String> {
        let bound = match self.bound {
            Bound::AtMost(limit) => format!("at most {limit}"),
            Bound::AtLeast(limit) => format!("at least {limit}"),
        };
        let result = match self.met {
            Some(true) => "met",
            Some(false) => "missed",
            None => "not measured",
        };
        vec![self.what.into(), Unit::Ratio.show(self.measured), bound, result.into()]
    }
}

impl Table {
    pub fn figures(&self, column: Column) -> Option<impl Iterator<Item = Option<f64>>> {
        let index = self.columns.iter().position(|other| *other == column)?;
        Some(self.rows.iter().map(move |row| row.figures[index]))
    }

    /// A summary of only some rows could pass for the whole, so there is none if a figure is missing.
    fn complete(&self, column: Column) -> Option<Vec<f64>> {
        self.figures(column)?.collect()
    }

    pub fn geometric_mean(&self, column: Column) -> Option<f64> {
        let figures = self.complete(column)?;
        Some((figures.iter().map(|figure| figure.ln()).sum::<f64>() / figures.len() as f64).exp())
    }

    pub fn largest(&self, column: Column) -> Option<f64> {
        self.complete(column)?.into_iter().reduce(f64::max)
    }

    fn cells(&self, row: &Row) -> Vec<String> {
        let figures = self.columns.iter().zip(&row.figures).map(|(column, figure)| column.unit.show(*figure));
        [row.name.to_owned()].into_iter().chain(figures).collect()
    }
}

impl Unit {
    pub const fn column(self, name: &'static str) -> Column {
        Column { name, unit: self }
    }

    pub fn show(self, figure: Option<f64>) -> String {
        let Some(figure) = figure else { return "-".into() };
        let (scaled, suffix) = match self {
            Unit::Seconds if figure < 1e-3 => (figure * 1e6, " µs"),
            Unit::Seconds if figure < 1.0 => (figure * 1e3, " ms"),
            Unit::Seconds => (figure, " s"),
            Unit::Bytes => (figure / 1e6, " MB"),
            Unit::Ratio => (figure, ""),
            Unit::Count => return format!("{figure:.0}"),
        };
        let decimals = usize::from(scaled < 100.0) + usize::from(scaled < 10.0);
        format!("{scaled:.decimals$}{suffix}")
    }
}

/// Padded, so that it reads in a terminal too.
fn markdown_table(title: &str, header: Vec<String>, rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut rows: Vec<Vec<String>> = [header].into_iter().chain(rows).collect();
    let widest = |column: usize| rows.iter().map(|row| row[column].chars().count()).fold(3, usize::max);
    let widths: Vec<usize> = (0..rows[0].len()).map(widest).collect();
    let rule = |(column, width): (usize, &usize)| "-".repeat(width - 1) + if column == 0 { "-" } else { ":" };
    rows.insert(1, widths.iter().enumerate().map(rule).collect());

    let mut text = format!("\n### {title}\n\n");
    for row in rows {
        for (column, (cell, &width)) in row.iter().zip(&widths).enumerate() {
            text += &if column == 0 { format!("| {cell:<width$} ") } else { format!("| {cell:>width$} ") };
        }
        text += "|\n";
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATIO: Column = Unit::Ratio.column("ratio");

    fn table(figures: &[Option<f64>]) -> Table {
        let rows = figures.iter().map(|figure| Row { name: "row", figures: vec![*figure] }).collect();
        Table { title: "Table", columns: &[RATIO], rows }
    }

    #[test]
    fn summaries_need_every_row() {
        let whole = table(&[Some(2.0), Some(8.0)]);
        assert!((whole.geometric_mean(RATIO).unwrap() - 4.0).abs() < 1e-12);
        assert_eq!(whole.largest(RATIO), Some(8.0));
        assert_eq!(table(&[Some(2.0), None]).geometric_mean(RATIO), None);
    }

    #[test]
    fn the_report_shows_misses_and_missing_peers() {
        let mut report = Report::new("a machine".into(), 3, vec![Peer { name: "gcc", version: None }]);
        report.add_target("low", Bound::AtMost(0.8), Some(0.81));
        report.add_target("high", Bound::AtLeast(6.0), Some(12.34));
        report.add_target("none", Bound::AtLeast(6.0), None);
        let expected = "Hardware: a machine. Medians of 3 runs.
Peers: gcc is missing.

### Targets

| ratio | measured |      target |       result |
| ----- | -------: | ----------: | -----------: |
| low   |     0.81 | at most 0.8 |       missed |
| high  |     12.3 |  at least 6 |          met |
| none  |        - |  at least 6 | not measured |
";
        assert_eq!(report.to_markdown(), expected);
    }
}
