//! The input files of the staged benchmarks. They are seeded, so every run sees the same bytes.

use fastrand::Rng;
use std::fs::File;
use std::io::{BufWriter, Result, Write};
use std::path::Path;

#[derive(Clone, Copy)]
pub enum Input {
    ServerLog,
    Sales,
    Signal,
    Matrix,
    PrimeLimit,
}

impl Input {
    pub const fn file(self) -> &'static str {
        match self {
            Input::ServerLog => "large.log",
            Input::Sales => "large.csv",
            Input::Signal => "signal.txt",
            Input::Matrix => "random.mtx",
            Input::PrimeLimit => "limit.txt",
        }
    }

    /// The lines, rows or samples of the whole workload, or the greatest prime.
    pub const fn whole_size(self) -> u32 {
        match self {
            Input::ServerLog => 1_000_000,
            Input::Sales => 1_500_000,
            Input::Signal => 600_000,
            Input::Matrix => 400,
            Input::PrimeLimit => 255,
        }
    }

    pub fn write(self, work: &Path, size: u32) -> Result<()> {
        let mut out = BufWriter::new(File::create(work.join(self.file()))?);
        let random = &mut Rng::with_seed(1);
        match self {
            Input::ServerLog => (0..size).try_for_each(|_| log_line(&mut out, random))?,
            Input::Sales => {
                writeln!(out, "day,region,product,units,price,note")?;
                (0..size).try_for_each(|_| sale(&mut out, random))?;
            }
            Input::Signal => (0..size).try_for_each(|time| sample(&mut out, random, time))?,
            Input::Matrix => matrix(&mut out, random, size as usize)?,
            Input::PrimeLimit => (0..8).try_for_each(|_| writeln!(out, "{size}"))?,
        }
        out.flush()
    }
}

fn pick<'a>(random: &mut Rng, words: &[&'a str]) -> &'a str {
    words[random.usize(..words.len())]
}

fn log_line(out: &mut impl Write, random: &mut Rng) -> Result<()> {
    write!(out, "10.0.{}.{} ", random.u8(..), random.u8(..))?;
    write!(out, "{:02}:{:02}:{:02} ", random.u8(..24), random.u8(..60), random.u8(..60))?;
    let method = pick(random, &["GET", "GET", "GET", "GET", "POST", "POST", "PUT", "DELETE"]);
    let folder = pick(random, &["images", "orders", "users", "search", "api/v2/items", "static/css"]);
    let status = pick(random, &["200", "200", "200", "200", "200", "201", "304", "304", "404", "500"]);
    let agent = pick(random, &["curl/8.4", "Mozilla/5.0 (X11; Linux x86_64)", "health-check", "-"]);
    writeln!(out, "{method} /{folder}/{} {status} {} {agent}", random.u32(..100_000), random.u32(..90_000))
}

fn sale(out: &mut impl Write, random: &mut Rng) -> Result<()> {
    let region = pick(random, &["north", "south", "east", "west", "centre", "islands"]);
    let product = pick(random, &["kettle", "teapot", "mug", "strainer", "saucer"]);
    let note = pick(random, &["", "", "", "gift", "discount", "\"boxed, in sixes\""]);
    write!(out, "2024-{:02}-{:02},{region},{product},", random.u8(1..=12), random.u8(1..=28))?;
    writeln!(out, "{},{}.{:02},{note}", random.u8(1..20), random.u8(..30), random.u8(..100))
}

/// Two tones in noise.
fn sample(out: &mut impl Write, random: &mut Rng, time: u32) -> Result<()> {
    let time = f64::from(time);
    writeln!(out, "{:.4}", (0.3 * time).sin() + 0.4 * (1.7 * time).sin() + random.f64() - 0.5)
}

/// Each row has its diagonal entry, and seven others on average.
fn matrix(out: &mut impl Write, random: &mut Rng, size: usize) -> Result<()> {
    let entries: Vec<(usize, usize)> = (1..=size)
        .flat_map(|row| (1..=size).map(move |column| (row, column)))
        .filter(|(row, column)| row == column || random.usize(..size) < 7)
        .collect();
    writeln!(out, "%%MatrixMarket matrix coordinate real general\n{size} {size} {}", entries.len())?;
    entries.iter().try_for_each(|(row, column)| writeln!(out, "{row} {column} {:.4}", 0.1 + random.f64()))
}
