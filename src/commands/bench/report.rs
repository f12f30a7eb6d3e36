//! The figures of a comparison, as a table and as JSON.

use super::version::Times;
use serde_json::json;
use std::time::Duration;

/// One version's times, in milliseconds.
pub struct Figures {
    program: String,
    /// In the order in which they were taken.
    samples: Vec<f64>,
    median: f64,
    least: f64,
    most: f64,
    /// The median of the JIT's part of each run.
    jit: f64,
}

pub struct Report {
    pub staged: Figures,
    pub unstaged: Figures,
    pub baseline: Baseline,
    /// The outputs agree only apart from code that the staged version prints.
    pub prints_code: bool,
}

/// What the staged program is compared with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Baseline {
    /// Itself, under `--unstaged`.
    Erased,
    Other,
}

const ERASED_BASELINE: &str = "\
baseline: the same program with its staging erased. That still pays for the generator's structure,
so it flatters staging. Compare with a program written without staging: --against OTHER
";

fn milliseconds(time: Duration) -> f64 {
    time.as_nanos() as f64 / 1e6
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    f64::midpoint(values[(values.len() - 1) / 2], values[values.len() / 2])
}

impl Figures {
    /// There is at least one run.
    pub fn new(program: &str, runs: &[Times]) -> Figures {
        let samples: Vec<f64> = runs.iter().map(|run| milliseconds(run.whole)).collect();
        Figures {
            program: program.to_owned(),
            median: median(samples.clone()),
            least: samples.iter().copied().fold(f64::INFINITY, f64::min),
            most: samples.iter().copied().fold(0.0, f64::max),
            jit: median(runs.iter().map(|run| milliseconds(run.jit)).collect()),
            samples,
        }
    }

    fn row(&self, version: &str) -> [String; 5] {
        let Figures { program, median, least, most, jit, .. } = self;
        let spread = format!("{least:.3} to {most:.3} ms");
        [version.to_owned(), format!("{median:.3} ms"), spread, format!("{jit:.3} ms"), program.clone()]
    }

    fn to_json(&self) -> serde_json::Value {
        json!({
            "program": self.program,
            "median_ms": self.median,
            "min_ms": self.least,
            "max_ms": self.most,
            "jit_ms": self.jit,
            "samples_ms": self.samples,
        })
    }
}

impl Report {
    fn speed_up(&self) -> f64 {
        self.unstaged.median / self.staged.median
    }

    pub fn to_text(&self) -> String {
        let heading = ["", "median", "spread", "in the JIT", "program"].map(str::to_owned);
        let rows = [heading, self.staged.row("staged"), self.unstaged.row("unstaged")];
        let [a, b, c, d] =
            [0, 1, 2, 3].map(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0));
        let mut text = String::new();
        for [version, median, spread, jit, program] in &rows {
            text += &format!("{version:a$}  {median:>b$}  {spread:>c$}  {jit:>d$}  {program}\n");
        }
        let runs = self.staged.samples.len();
        let noun = if runs == 1 { "run" } else { "runs" };
        let output = if self.prints_code { "same output apart from printed code" } else { "same output" };
        text += &format!("speed-up: {:.2}x, JIT included ({runs} {noun} each, {output})\n", self.speed_up());
        if self.staged.least <= self.unstaged.most && self.unstaged.least <= self.staged.most {
            text += "The spreads overlap, so the difference may be noise.\n";
        }
        match self.baseline {
            Baseline::Erased => text += ERASED_BASELINE,
            Baseline::Other => text += &format!("baseline: {}\n", self.unstaged.program),
        }
        text
    }

    pub fn to_json(&self) -> String {
        let object = json!({
            "staged": self.staged.to_json(),
            "unstaged": self.unstaged.to_json(),
            "baseline": if self.baseline == Baseline::Erased { "erased" } else { "other" },
            "runs": self.staged.samples.len(),
            "speedup": self.speed_up(),
        });
        format!("{object}\n")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn figures(program: &str, whole: &[u64]) -> Figures {
        let times = |&whole| Times { whole: Duration::from_millis(whole), jit: Duration::from_micros(whole) };
        Figures::new(program, &whole.iter().map(times).collect::<Vec<_>>())
    }

    fn report(staged: &[u64], unstaged: &[u64]) -> Report {
        let (staged, unstaged) = (figures("a.sg", staged), figures("b.sg", unstaged));
        Report { staged, unstaged, baseline: Baseline::Other, prints_code: false }
    }

    #[test]
    fn the_speed_up_is_the_ratio_of_the_medians() {
        let report = report(&[30, 10, 12, 8], &[33, 90, 31, 33]);
        let expected = "             median               spread  in the JIT  program\n\
                        staged    11.000 ms   8.000 to 30.000 ms    0.011 ms  a.sg\n\
                        unstaged  33.000 ms  31.000 to 90.000 ms    0.033 ms  b.sg\n\
                        speed-up: 3.00x, JIT included (4 runs each, same output)\n\
                        baseline: b.sg\n";
        assert_eq!(report.to_text(), expected);
    }

    #[test]
    fn overlapping_spreads_are_pointed_out() {
        let report = report(&[10, 20], &[19, 30]);
        assert!(report.to_text().contains("may be noise"));
    }
}
