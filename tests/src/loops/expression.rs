//! Random expressions on the elements near an index.
//!
//! In the text, `@` stands for the index, so that a statement can be repeated for its neighbours.
//! Which NaN an operation gives is not defined, so none is ever read as bits.

use fastrand::Rng;

/// What a loop works on. The narrow ones keep to operations that narrow lanes have.
#[derive(Clone, Copy, PartialEq)]
pub enum Theme {
    Bytes,
    Shorts,
    Ints,
    Floats,
    Singles,
    Mixed,
}

pub struct Expressions {
    pub rng: Rng,
    pub theme: Theme,
    /// Whether indices may be strided, reversed or far apart.
    pub is_irregular: bool,
    /// Whether it may read what its stores write.
    pub is_in_place: bool,
    /// Further terms that are in scope.
    pub integers: Vec<String>,
    pub floats: Vec<String>,
    /// The greatest multiple of `@` in any index so far.
    pub stride: usize,
}

const COMPARISONS: [&str; 6] = ["=", "<>", "<", "<=", ">", ">="];

impl Expressions {
    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())]
    }

    pub fn one_in(&mut self, count: u32) -> bool {
        self.rng.u32(..count) == 0
    }

    pub fn is_float(&mut self) -> bool {
        matches!(self.theme, Theme::Floats | Theme::Singles) || self.theme == Theme::Mixed && self.rng.bool()
    }

    pub fn index(&mut self) -> String {
        let offset = self.pick(&["", "", "", "", " + 1", " + 2", " + o", " + p"]);
        match self.rng.u32(..if self.is_irregular { 8 } else { 1 }) {
            4 | 5 => {
                let stride = self.rng.usize(2..=4);
                self.stride = self.stride.max(stride);
                format!("({stride} * @{offset})")
            }
            6 => format!("(n - 1 - @{offset})"),
            7 => self
                .pick(&["(o)", "(3)", "(@ - 1)", "(@ + 17)", "(max 0 (@ - 2))", "(min (n - 1) (@ + 1))"])
                .to_owned(),
            _ => format!("(@{offset})"),
        }
    }

    /// The first is the one that is written.
    fn source(&mut self, [written, other]: [&'static str; 2]) -> &'static str {
        if self.is_in_place && self.rng.bool() { written } else { other }
    }

    fn integer_load(&mut self) -> String {
        let (index, bytes) = (self.index(), self.source(["t", "s"]));
        match (self.theme, self.rng.u32(..6)) {
            (Theme::Ints | Theme::Mixed, 0..=3) => format!("{}.{index}", self.source(["b", "a"])),
            (Theme::Shorts | Theme::Mixed, 0 | 4) => format!("Bytes.get_int16_le {bytes} (2 * {index})"),
            (Theme::Shorts, 1) => format!("Bytes.get_uint16_le {bytes} (2 * {index} + o)"),
            (Theme::Shorts, 2) => format!("Int32.to_int (Bytes.get_int32_le {bytes} (4 * {index}))"),
            (_, 5) if self.one_in(2) => format!("Bytes.get_int8 {bytes} {index}"),
            _ => format!("Char.code (Bytes.get {bytes} {index})"),
        }
    }

    fn constant(&mut self) -> String {
        let number = match (self.theme, self.one_in(3)) {
            (Theme::Ints | Theme::Mixed, true) => {
                self.pick(&[i64::MAX, -i64::MAX, 1 << 32, 0x1234_5678_9abc])
            }
            _ => {
                self.pick(&[0, 1, 2, 3, 7, 10, 48, 100, 127, 128, 255, 256, 300, 32767, 65535, -1, -5, -128])
            }
        };
        format!("({number})")
    }

    pub fn integer(&mut self, depth: u32) -> String {
        if depth == 0 || self.one_in(5) {
            return match self.rng.u32(..16) {
                0 | 1 => self.constant(),
                2 => "k".to_owned(),
                3 if self.one_in(2) => "@".to_owned(),
                4..9 if !self.integers.is_empty() => {
                    self.integers[self.rng.usize(..self.integers.len())].clone()
                }
                _ => format!("({})", self.integer_load()),
            };
        }
        let (x, y) =
            (self.integer(depth - 1), if self.one_in(3) { self.constant() } else { self.integer(depth - 1) });
        let count = self.pick(&[1, 2, 3, 4, 7, 8, 12, 16, 31, 33, 63]);
        match self.rng.u32(..24) {
            0..9 => format!("({x} {} {y})", self.pick(&["+", "+", "-", "*", "land", "lor", "lxor"])),
            9..12 => format!("({x} {} {count})", self.pick(&["lsl", "lsr", "asr"])),
            12 | 13 => format!("({} {x} {y})", self.pick(&["min", "max"])),
            14..17 => format!("(if {} then {x} else {y})", self.condition(depth - 1)),
            17 | 18 => {
                format!("({x} {} {})", self.pick(&["/", "mod"]), self.pick(&[2, 3, 8, 9, 10, 255, 1000]))
            }
            19 => format!("(abs ({x} - {y}))"),
            20 => format!("(let v = {x} - {y} in if v < 0 then 0 else if v > 255 then 255 else v)"),
            21 if self.theme == Theme::Mixed => format!("(int_of_float {})", self.float(depth - 1)),
            21 if self.theme == Theme::Ints => format!("({x} {} {y})", self.pick(&["lsl", "lsr", "asr"])),
            23 if self.one_in(2) => format!(
                "(let w = {} in (w * {x} + (255 - w) * {y}) {})",
                self.pick(&["k", "Bytes.get_uint8 s @"]),
                self.pick(&["/ 255", "lsr 8"])
            ),
            23 if self.one_in(2) => format!("(Int32.to_int (Int32.of_int ({x} * {y})))"),
            22 => format!("(match {x} with 0 | 1 | 2 -> 5 | 4 -> {y} | 6 | 7 -> 1 | _ -> 2)"),
            _ => format!("({x} land 255)"),
        }
    }

    fn float_load(&mut self) -> String {
        let index = self.index();
        if self.theme == Theme::Singles || self.theme == Theme::Mixed && self.one_in(3) {
            format!("{}.{{{index}}}", self.source(["v", "u"]))
        } else {
            format!("{}.{index}", self.source(["y", "x"]))
        }
    }

    pub fn float(&mut self, depth: u32) -> String {
        if depth == 0 || self.one_in(5) {
            return match self.rng.u32(..16) {
                0 | 1 => {
                    self.pick(&["0.", "(-0.)", "1.", "0.5", "0.1", "(-3.)", "255.", "infinity"]).to_owned()
                }
                2 => "r".to_owned(),
                3 | 4 if self.theme == Theme::Mixed => format!("(float {})", self.integer(depth.min(1))),
                3 if self.theme == Theme::Singles => format!("(float ({}))", self.integer_load()),
                5..9 if !self.floats.is_empty() => self.floats[self.rng.usize(..self.floats.len())].clone(),
                _ => self.float_load(),
            };
        }
        let (x, y) = (self.float(depth - 1), self.float(depth - 1));
        let result = match self.rng.u32(..18) {
            0..9 => format!("({x} {} {y})", self.pick(&["+.", "+.", "-.", "*.", "*.", "/."])),
            9 | 10 => format!("({} {x} {y})", self.pick(&["min", "max", "Float.min", "Float.max"])),
            11 | 12 => format!("(if {} then {x} else {y})", self.condition(depth - 1)),
            13 => format!("(Float.fma {x} {y} {})", self.float(depth - 1)),
            14 => format!("(Float.copy_sign {x} (let v = {y} in if v = v then v else 1.))"),
            _ => format!(
                "({} {x})",
                self.pick(&["-.", "abs_float", "sqrt", "floor", "ceil", "Float.trunc", "Float.round"])
            ),
        };
        if self.theme == Theme::Singles && self.rng.bool() { format!("(rounded {result})") } else { result }
    }

    pub fn condition(&mut self, depth: u32) -> String {
        let test = self.pick(&COMPARISONS);
        match self.rng.u32(..if depth == 0 { 12 } else { 18 }) {
            0 | 11 => self
                .pick(&[
                    "(k > 0)",
                    "(@ > o)",
                    "(@ + 1 < n)",
                    "(@ land 1 = 0)",
                    "(o = p)",
                    "(@ > 0)",
                    "(@ = 2)",
                    "(@ = n - 1)",
                    "(3 >= @)",
                    "(@ >= 1 && @ <= 40)",
                    "(@ < n - 3)",
                ])
                .to_owned(),
            12..17 => format!(
                "({} {} {})",
                self.condition(depth - 1),
                self.pick(&["&&", "||"]),
                self.condition(depth - 1)
            ),
            17 => format!("(not {})", self.condition(depth - 1)),
            _ if self.is_float() => format!("({} {test} {})", self.float(depth), self.float(0)),
            1..7 => format!("({} {test} {})", self.integer(depth), self.constant()),
            _ => format!("({} {test} {})", self.integer(depth), self.integer(0)),
        }
    }

    pub fn store(&mut self, index: &str, depth: u32) -> String {
        if self.is_float() {
            let value = self.float(depth);
            let is_single = self.theme == Theme::Singles || self.theme == Theme::Mixed && self.one_in(3);
            return if is_single {
                format!("v.{{{index}}} <- {value}")
            } else {
                format!("y.{index} <- {value}")
            };
        }
        let value = self.integer(depth);
        match (self.theme, self.rng.u32(..6)) {
            (Theme::Ints | Theme::Mixed, 0..4) => format!("b.{index} <- {value}"),
            (Theme::Shorts, 0..3) => format!("Bytes.set_int16_le t (2 * {index} + p) {value}"),
            (Theme::Shorts, 3) => format!("Bytes.set_int32_le t (4 * {index}) (Int32.of_int {value})"),
            (_, 4) if self.one_in(2) => format!("Bytes.set t {index} (Char.chr {value})"),
            _ => format!("Bytes.set t {index} (Char.unsafe_chr {value})"),
        }
    }
}
