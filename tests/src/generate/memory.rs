//! Dense imperative code over a few cells that may be aliases, with indices near the bounds. It tests
//! what the optimiser believes about memory and about ranges.

use super::{Generator, Type};

/// The declaration of a cell, and the ways to make its twin. `HIDE` may become `opaque`.
const CELLS: [(&str, &[&str]); 6] = [
    (
        "a = HIDE [| 3; 1; 4; 1; 5; 9; 2; 6 |]",
        &["b = a", "b = opaque a", "b = Array.make (HIDE 8) 2", "b = HIDE [| 7; 0; 2 |]"],
    ),
    ("f = HIDE [| 0.5; 1.5; -2.; 8. |]", &["g = f", "g = opaque f", "g = Array.make (HIDE 5) 1."]),
    ("r = HIDE (ref 1)", &["s = r", "s = opaque r", "s = ref 2", "s = if opaque true then r else ref 0"]),
    ("p = HIDE { x = 1; y = 2.; name = \"\" }", &["q = opaque p", "q = { p with x = 2 }"]),
    ("m = HIDE [| a; b |]", &["c = ref a", "c = opaque (ref b)"]),
    ("t = HIDE (Bytes.make 6 '\\003')", &["u = opaque t", "u = Bytes.make 4 '\\001'"]),
];

/// In these, `$` stands for a number, `?` for a test and `%` for a statement.
#[rustfmt::skip]
const NUMBERS: &[&str] = &[
    "a.($)", "a.($)", "b.($)", "!c.($)", "m.($ land 1).($)", "!r", "!s", "int_of_float f.($)", "int_of_float g.($)",
    "int_of_float p.y", "int_of_float q.y", "int_of_char (Bytes.get t $)", "int_of_char (Bytes.get u $)",
    "$ + 1", "$ - 1", "$ + 2", "$ + $", "$ - $", "$ * 2", "$ land 3", "$ land 7", "$ land 8", "$ land $", "$ mod 4", "$ mod 9",
    "$ / 2", "$ / $", "$ lsr 61", "$ lsr 1", "$ asr 1", "$ lsl 1", "min $ 7", "max $ 0", "abs $", "if ? then $ else $",
    "Array.length a - $", "%; $",
];

#[rustfmt::skip]
const TESTS: &[&str] = &[
    "$ < $", "$ <= $", "$ = $", "$ <> $", "$ >= 0", "$ > 0", "$ < Array.length a", "$ <= Array.length b", "? && ?", "? || ?",
    "not ?", "f.($) < g.($)", "a == !c",
];

#[rustfmt::skip]
const STATEMENTS: &[&str] = &[
    "a.($) <- $", "b.($) <- $", "!c.($) <- $", "m.($ land 1) <- !c", "c := m.($ land 1)", "r := $", "s := $", "incr r",
    "f.($) <- g.($) +. 1.", "g.($) <- p.y", "p.y <- f.($)", "q.y <- q.y +. 1.", "Bytes.set t $ (char_of_int ($ land 7))",
    "Bytes.set u $ '\\002'", "say $", "say $", "say $", "poke $", "opaque poke $", "if ? then %", "if ? then % else %",
    "if ? then raise Quiet", "try % with Quiet | Invalid_argument _ -> %", "%; %", "%; %", "%; %; %",
    "Array.blit b 0 a ($ land 3) 2", "Array.fill f 0 2 3.", "Bytes.fill t 1 2 '\\004'",
];

/// `#` is a new variable. Each loop makes at most ten rounds.
const BINDERS: &[&str] = &[
    "let # = $ in BODY",
    "let # = $ in if # >= 0 && # < Array.length a then BODY",
    "for # = 0 to Array.length a - 1 do BODY done",
    "for # = 1 to Array.length b - 2 do BODY done",
    "for # = 0 to Array.length b do BODY done",
    "for # = 0 to 3 do BODY done",
    "for # = $ land 3 to $ land 7 do BODY done",
    "for # = $ mod 3 to $ mod 8 do BODY done",
    "for # = Array.length a - 1 downto 0 do BODY done",
    "for # = $ mod 9 downto $ mod 2 do BODY done",
    "let n = ref ($ mod 2) in while !n < Array.length b do let # = !n in BODY; n := !n + 1 done",
    "let rec go # = if # < Array.length a then (BODY; go (# + 2)) in go ($ mod 3)",
    "let rec go # = if # >= 0 then (BODY; go (# - 1)) in go ($ mod 9)",
];

impl Generator {
    /// An `int`.
    pub(super) fn memory_kernel(&mut self, size: usize) -> String {
        let mut text = String::from("(");
        for (first, twins) in CELLS {
            for declaration in [first, self.pick(twins)] {
                text += &format!("let {} in ", declaration.replace("HIDE", self.pick(&["opaque", ""])));
            }
        }
        text += "let poke n = a.(1) <- n; s := n; g.(1) <- 4.; c := b in\n";
        let mut variables = vec!["i".to_owned()];
        let mut body = String::new();
        for _ in 0..self.random.usize(1..5) {
            let statement = self.kernel_statement(&mut variables, size);
            body += &format!("(try {statement} with failure -> say (blame failure));\n");
        }
        let start = self.leaf(&Type::Int);
        let hidden = self.pick(&["opaque", ""]);
        // A function of its own, since code that runs once is optimised less. Generated code has the
        // cells as constants.
        let (open, close) = self.pick(&[("", ""), ("", ""), ("run .<", ">.")]);
        format!(
            "{text}let kernel = {open} fun i -> {body} say !r; say !s {close} in kernel {start}; {hidden} kernel 2;
             for i = 0 to 7 do say (a.(i) + b.(i mod 3) + int_of_float (f.(i land 3) +. g.(i land 3))) done;
             print_bytes t; print_bytes u; int_of_float (p.y -. q.y))"
        )
    }

    fn kernel_statement(&mut self, variables: &mut Vec<String>, size: usize) -> String {
        if size < 3 || variables.len() > 3 || self.chance(0.6) {
            return self.kernel_choice(STATEMENTS, variables, size);
        }
        let (name, template) = (self.name(), self.pick(BINDERS));
        let frame = self.kernel_form(&template.replace('#', &name), variables, 2);
        variables.push(name);
        let body = [(); 2].map(|()| self.kernel_statement(variables, size * 2 / 3)).join("; ");
        variables.pop();
        frame.replace("BODY", &format!("({body})"))
    }

    fn kernel_choice(&mut self, templates: &[&str], variables: &mut Vec<String>, size: usize) -> String {
        let fits = |template: &&str| size > 0 || !template.contains(['%', '?']);
        let template = std::iter::repeat_with(|| self.pick(templates)).find(fits).unwrap();
        self.kernel_form(template, variables, size)
    }

    fn kernel_form(&mut self, template: &str, variables: &mut Vec<String>, size: usize) -> String {
        let mut text = String::from("(");
        for mark in template.chars() {
            let part = match mark {
                '%' => self.kernel_statement(variables, size / 2),
                '?' => self.kernel_choice(TESTS, variables, size / 2),
                '$' if size == 0 || self.chance(0.45) => match self.chance(0.7) {
                    true => self.pick(&variables[variables.len().saturating_sub(2)..]),
                    false => self.pick(&["0", "1", "1", "2", "3", "7", "(-1)", "!r", "!s"]).to_owned(),
                },
                '$' => self.kernel_choice(NUMBERS, variables, size.min(8) / 2),
                _ => mark.to_string(),
            };
            text += &part;
        }
        text + ")"
    }
}
