//! The ways to write a loop: its control, its statements, and the loops inside it.

use super::expression::{Expressions, Theme};
use fastrand::Rng;

/// Stands for the attribute while `@` stands for the index.
const RELAXED: &str = "[relaxed]";

/// The body of a function of the arrays and scalars that [`super::program`] passes.
pub struct Loop {
    pub text: String,
    pub theme: Theme,
    /// Its indices reach about this many times `n`.
    pub stride: usize,
    /// Whether an iteration does much more than a statement or two.
    pub is_heavy: bool,
}

pub fn generate(rng: &mut Rng) -> Loop {
    let themes =
        [Theme::Bytes, Theme::Bytes, Theme::Shorts, Theme::Ints, Theme::Floats, Theme::Singles, Theme::Mixed];
    let mut own = Expressions {
        theme: themes[rng.usize(..themes.len())],
        is_irregular: rng.u32(..4) == 0,
        is_in_place: rng.u32(..3) == 0,
        rng: rng.fork(),
        integers: Vec::new(),
        floats: Vec::new(),
        stride: 1,
    };
    let kind = own.rng.u32(..16);
    let text = match kind {
        0..9 => {
            let body = statements(&mut own).replace('@', "i");
            control(&mut own, &body)
        }
        9 | 10 => unrolled(&mut own),
        11..14 => nested(&mut own),
        _ => tile(&mut own),
    };
    let text = format!(
        "let total = ref k and other = ref 7 and sum = ref r and whole = ref 1. in\n  {text};\n  say !total; say !other; say_float !sum; say_float !whole"
    );
    Loop {
        text: text.replace(RELAXED, "[@relaxed_floats]"),
        theme: own.theme,
        stride: own.stride,
        is_heavy: kind >= 11,
    }
}

/// Runs `body` for each `i` below `n`, or most.
fn control(own: &mut Expressions, body: &str) -> String {
    match own.rng.u32(..12) {
        0 => format!("for i = n - 1 downto 0 do {body} done"),
        1 => format!("for i = o to n - 1 do {body} done"),
        2 => format!("let at = ref 0 in while !at < n do let i = !at in {body}; incr at done; say !at"),
        3 => format!(
            "let at = ref (n - 1) in while !at >= o && !at < 1000 do let i = !at in {body}; decr at done; say !at"
        ),
        4 => format!("let at = ref 0 in while !at < n do let i = !at in {body}; at := i + 2 done; say !at"),
        5 => format!("let rec go i = if i = n then i else ({body}; go (i + 1)) in say (go 0)"),
        6 => format!("let rec go i = {body}; if i + 1 < n then go (i + 1) else i in say (go 0)"),
        8 => format!("try for i = 0 to n - 1 do {body} done with Exit | Invalid_argument _ -> say 0"),
        7 => format!("for _ = 1 to 2 do for i = 0 to n - 1 do {body} done done"),
        _ => format!("for i = 0 to n - 1 do {body} done"),
    }
}

fn reduction(own: &mut Expressions) -> String {
    let (value, cell) = (own.integer(1), own.pick(&["total", "total", "other", "shared"]));
    match own.rng.u32(..19) {
        // Small whole numbers give the same in any order.
        17 => {
            format!("(whole := !whole {} 3. *. float ({value} land 255)) {RELAXED}", own.pick(&["+.", "-."]))
        }
        18 => format!("(if {} then whole := !whole *. (-1.)) {RELAXED}", own.condition(0)),
        0..4 => format!("{cell} := !{cell} {} {value}", own.pick(&["+", "+", "-", "lxor", "lor", "land"])),
        4 | 5 => format!("{cell} := {} !{cell} {value}", own.pick(&["min", "max"])),
        6 => format!("(let w = {value} in if {} && w > !{cell} then {cell} := w)", own.condition(0)),
        7..11 => format!("if {} then incr {cell}", own.condition(1)),
        11 => format!("if {} then {cell} := {}", own.condition(0), own.pick(&["@", "k", "(2 * @ + o)"])),
        12 => format!("b.(1) <- b.(1) + {value}"),
        13 => format!("{cell} := {}", own.pick(&["@", "!total * 3 + @", "!other + @"])),
        14 | 15 => {
            let (test, term) = (own.condition(0), own.float(1));
            match own.rng.u32(..5) {
                0 => format!("sum := !sum -. {term}"),
                1 => format!("if {test} then sum := !sum +. {term} +. x.(@) else sum := !sum -. r"),
                2 => {
                    format!("(let w = {term} in if {test} && w {} !sum then sum := w)", own.pick(&["<", ">"]))
                }
                _ => format!("if {test} then sum := !sum +. {term}"),
            }
        }
        _ => format!("if {} then {cell} := !{cell} + {value} else decr {cell}", own.condition(0)),
    }
}

fn statement(own: &mut Expressions) -> String {
    let (index, depth) = (own.index(), own.rng.u32(..=3));
    match own.rng.u32(..20) {
        0..9 => own.store(&index, depth),
        9 | 10 => format!("if {} then {}", own.condition(1), own.store(&index, 1)),
        11 => format!("if {} then {} else {}", own.condition(1), own.store(&index, 1), own.store(&index, 1)),
        12 => format!("if {} && {} then raise Exit", own.condition(0), own.condition(0)),
        13 => {
            let stride = own.rng.usize(2..=4);
            own.stride = own.stride.max(stride);
            let channels = (0..own.rng.usize(2..=stride))
                .map(|channel| own.store(&format!("({stride} * @ + {channel})"), 1));
            channels.collect::<Vec<_>>().join("; ")
        }
        _ => reduction(own),
    }
}

fn statements(own: &mut Expressions) -> String {
    let count = own.pick(&[1, 1, 1, 2, 2, 3]);
    (0..count).map(|_| format!("({})", statement(own))).collect::<Vec<_>>().join("; ")
}

fn unrolled(own: &mut Expressions) -> String {
    let (copies, body) = (own.pick(&[2, 3, 4, 8]), statements(own));
    if own.one_in(3) {
        return format!(
            "for i = 0 to n / {copies} - 1 do for c = 0 to {copies} - 1 do {} done done",
            body.replace('@', &format!("({copies} * i + c)"))
        );
    }
    let all: Vec<String> =
        (0..copies).map(|copy| body.replace('@', &format!("({copies} * i + {copy})"))).collect();
    format!("for i = 0 to n / {copies} - 1 do {} done", all.join("; "))
}

/// A filter: each iteration gathers a sum in a loop of its own.
fn nested(own: &mut Expressions) -> String {
    let is_float = own.is_float();
    let (count, first) = (own.pick(&["3", "11", "p", "(p + 1)"]), if is_float { "0." } else { "0" });
    let step = if is_float {
        let weight = own.pick(&["x.(j)", "r", "(float j)", "m.(j).(@)", "m.(j).(o)"]);
        format!("+. {weight} *. {}", own.float(1).replace('@', "(@ + j)"))
    } else {
        let weight = own.pick(&["Bytes.get_uint8 s j", "k", "j", "3"]);
        format!("{} {weight} * {}", own.pick(&["+", "lxor"]), own.integer(1).replace('@', "(@ + j)"))
    };
    let inner = match own.rng.u32(..5) {
        0 => format!(
            "let rec go j acc = if j >= {count} then acc else go (j + 1) (acc {step}) in go 0 {first}"
        ),
        1 => format!(
            "let acc = ref {first} in for _ = 0 to o do for j = 1 to {count} do acc := !acc {step} done done; !acc"
        ),
        2 => {
            let array = if is_float { "y" } else { "b" };
            let body = format!("for j = 0 to {count} - 1 do {array}.(@) <- {array}.(@) {step} done");
            return control(own, &body.replace('@', "i"));
        }
        _ => format!("let acc = ref {first} in for j = 0 to {count} - 1 do acc := !acc {step} done; !acc"),
    };
    if is_float { &mut own.floats } else { &mut own.integers }.push("gathered".to_owned());
    let last = if is_float { "y.(@) <- gathered" } else { "Bytes.set_uint8 t (@) (gathered asr 4)" };
    let body = format!(
        "let gathered = {inner} in {last}; {}",
        if own.one_in(3) { statement(own) } else { "()".to_owned() }
    );
    control(own, &body.replace('@', "i"))
}

/// A register tile of a matrix product, alone or in a loop over tiles.
fn tile(own: &mut Expressions) -> String {
    let (rows, columns) = (own.pick(&[1, 2, 4, 5]), own.pick(&[2, 3, 4, 6, 8]));
    let (is_float, is_alone, uses_rows) = (own.rng.u32(..4) > 0, own.rng.bool(), own.one_in(3));
    let (input, output, zero) = if is_float { ("x", "y", "0.") } else { ("a", "b", "0") };
    let (is_fused, in_memory) = (own.rng.bool(), is_alone && own.one_in(3));
    let cells: Vec<(usize, usize)> =
        (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column))).collect();
    let place = |(row, column): (usize, usize)| format!("{output}.({row} * (n + p) + j + {column})");
    let each =
        |text: &dyn Fn((usize, usize)) -> String| cells.iter().map(|&cell| text(cell)).collect::<String>();
    let step = each(&|cell @ (row, column)| {
        let left = format!("{input}.({row} * p + l)");
        let right = if uses_rows && is_float {
            format!("m.(l).(j + {column})")
        } else {
            format!("{input}.(l * o + j + {column})")
        };
        let old = if in_memory { place(cell) } else { format!("!c{row}_{column}") };
        let new = match (is_float, is_fused) {
            (true, true) => format!("Float.fma {left} {right} {old}"),
            (true, false) => format!("{old} +. {left} *. {right}"),
            (false, _) => format!("{old} + {left} * {right}"),
        };
        if in_memory { format!("{old} <- {new}; ") } else { format!("c{row}_{column} := {new}; ") }
    });
    let start = each(&|(row, column)| format!("let c{row}_{column} = ref {zero} in "));
    let end = if in_memory {
        String::new()
    } else {
        each(&|cell @ (row, column)| format!("{} <- !c{row}_{column}; ", place(cell)))
    };
    own.stride = rows + 1;
    if is_alone {
        format!("let j = o in {start}for l = 0 to min n 12 - 1 do {step}() done; {end}()")
    } else {
        format!(
            "for at = 0 to n / {columns} - 1 do let j = {columns} * at in {start}for l = 0 to p do {step}() done; {end}() done"
        )
    }
}
