//! Seeded generators of integer code. `code` writes the generator's side and `quoted` the other.

use fastrand::Rng;

const DYNAMIC: &str = "?";

#[derive(Clone, Copy, PartialEq)]
pub enum Manners {
    /// Every variable stays in its scope.
    Tidy,
    /// Code is stored, raised and run while it is open.
    Leaky,
}

/// The names in scope. Those with a label belong to that transition.
#[derive(Clone, Default)]
struct Scope {
    numbers: Vec<String>,
    /// Integer expressions of the later stage.
    later: Vec<(String, String)>,
    /// Code values.
    pieces: Vec<(String, String)>,
    loci: Vec<String>,
    /// Inside a branch with type equations, on which all code counts as depending.
    is_refined: bool,
}

fn of_label(entries: &[(String, String)], label: &str) -> Vec<String> {
    entries.iter().filter(|(own, _)| own == label).map(|(_, text)| text.clone()).collect()
}

impl Scope {
    fn with_later(&self, label: &str, text: &str) -> Scope {
        let mut scope = self.clone();
        scope.later.push((label.to_owned(), text.to_owned()));
        scope
    }

    fn with_piece(&self, label: &str, text: &str) -> Scope {
        let mut scope = self.clone();
        scope.pieces.push((label.to_owned(), text.to_owned()));
        scope
    }

    /// For code that is run here, and must be closed.
    fn closed(&self) -> Scope {
        Scope { numbers: self.numbers.clone(), ..Scope::default() }
    }
}

pub struct Generator {
    random: Rng,
    manners: Manners,
    names: usize,
}

impl Generator {
    pub fn new(seed: u64, manners: Manners) -> Generator {
        Generator { random: Rng::with_seed(seed), manners, names: 0 }
    }

    pub fn program(&mut self) -> String {
        let statement = |_| {
            let size = self.random.usize(4..24);
            if self.manners == Manners::Leaky && self.random.u8(..4) == 0 {
                // A leak that is certain to be spliced. It fails if it mentions `v`.
                let leak = self.code(DYNAMIC, &Scope::default().with_later(DYNAMIC, "v"), size);
                let code = format!(".<{{?}} (let v = 1 in .~(cell := {leak}; .< v >.)) + .~(!cell) >.");
                return format!("let () = report (fun () -> run {code})\n");
            }
            format!("let () = report (fun () -> run {})\n", self.code(DYNAMIC, &Scope::default(), size))
        };
        (0..3).map(statement).collect()
    }

    /// Has the type `forall {'a}. unit -> int code{'a}`.
    pub fn static_generator(&mut self) -> String {
        format!("fun {{'a}} () -> {}", self.code("'a", &Scope::default(), 30))
    }

    fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    /// Prefers the innermost.
    fn recent(&mut self, names: &[String]) -> Option<String> {
        let index = self.random.usize(..names.len().max(1)).max(self.random.usize(..names.len().max(1)));
        names.get(index).cloned()
    }

    /// An expression of type `int code{label}`, in parentheses unless it is an atom.
    fn code(&mut self, label: &str, scope: &Scope, size: usize) -> String {
        let is_leaky = self.manners == Manners::Leaky;
        if size <= 1 {
            return match (self.random.u8(..5), self.recent(&of_label(&scope.pieces, label))) {
                (0 | 1, Some(piece)) => piece,
                (2 | 3, _) if is_leaky && label == DYNAMIC => {
                    ["(!cell)", "cells.(0)", "cells.(1)", "(!thunk ())"][self.random.usize(..4)].to_owned()
                }
                _ => self.quote(label, scope, 1),
            };
        }
        let (half, name) = (size / 2, self.name("c"));
        match self.random.u8(..if is_leaky {
            24
        } else if scope.is_refined {
            11
        } else {
            14
        }) {
            0..=3 => self.quote(label, scope, size),
            4 | 5 => {
                let (value, scope) = (self.genlet(label, scope, half), scope.with_piece(label, &name));
                let rest = self.code(label, &scope, half);
                format!("(let {name} = {value} in .<{{{label}}} .~{name} + .~{rest} >.)")
            }
            6 => self.genlet(label, scope, size - 1),
            7 => {
                let mut inner = scope.clone();
                inner.loci.push(name.clone());
                let kept = if is_leaky && self.random.bool() {
                    format!("kept_locus := {name}; ")
                } else {
                    String::new()
                };
                format!("(with_locus (fun {name} -> {kept}{}))", self.code(label, &inner, size - 1))
            }
            8 => {
                let value = self.code(label, scope, half);
                format!(
                    "(letl {value} (fun {name} -> {}))",
                    self.code(label, &scope.with_piece(label, &name), half)
                )
            }
            9 => {
                let (scrutinee, inner) = (self.code(label, scope, size / 3), scope.with_later(label, &name));
                let [first, second] = [(); 2].map(|()| self.quoted(label, &inner, size / 3));
                let clause =
                    |cases| format!("(.<{{{label}}} function {cases} >. [@metaocaml.functionliteral])");
                let (first, second) =
                    (format!("{name} when {name} land 1 = 0 -> {first}"), format!("{name} -> {second}"));
                format!("(make_match {scrutinee} [{}; {}])", clause(first), clause(second))
            }
            10 => self.group(label, scope, half),
            11 => {
                let value = self.instance(scope, half);
                let mut inner = scope.clone();
                inner.numbers.push(name.clone());
                format!("(let {name} = attempt (fun () -> {value}) in {})", self.code(label, &inner, half))
            }
            12 if label == DYNAMIC => {
                let own = self.name("'a");
                format!("((fun {{{own}}} -> {}) {{?}})", self.code(&own, scope, size - 1))
            }
            13 if label == DYNAMIC => {
                let inner = if is_leaky { scope.clone() } else { scope.closed() };
                format!("(open_code (close_code {}))", self.code(label, &inner, size - 1))
            }
            12 | 13 => self.quote(label, scope, size),
            14 => {
                let raised = self.code(DYNAMIC, scope, 1);
                format!(
                    "(if !fuel land 1 = 0 then {} else raise (Leak {raised}))",
                    self.code(label, scope, size - 1)
                )
            }
            15 => {
                let body = self.code(label, scope, half);
                let handler = self.code(label, &scope.with_piece(DYNAMIC, &name), half);
                format!("(try {body} with Leak {name} -> {handler})")
            }
            _ => {
                let leak = [
                    "cell := #",
                    "cells.(0) <- #",
                    "cells.(1) <- #",
                    "(let c = # in thunk := fun () -> c)",
                    "print_code #",
                ];
                let leak =
                    leak[self.random.usize(..leak.len())].replace('#', &self.code(DYNAMIC, scope, size / 3));
                format!("({leak}; {})", self.code(label, scope, size - 1 - size / 3))
            }
        }
    }

    fn quote(&mut self, label: &str, scope: &Scope, size: usize) -> String {
        format!(".<{{{label}}} {} >.", self.quoted(label, scope, size))
    }

    fn genlet(&mut self, label: &str, scope: &Scope, size: usize) -> String {
        let options = match (self.random.u8(..6), self.recent(&scope.loci)) {
            (0..=2, Some(locus)) => format!("~locus:{locus} "),
            (3, _) if self.manners == Manners::Leaky => "~locus:!kept_locus ".to_owned(),
            (4, _) => "~name:\"Shared value\" ".to_owned(),
            _ => String::new(),
        };
        let tick = self.random.u8(..100);
        format!("(genlet {options}.<{{{label}}} tick {tick} {} >.)", self.quoted(label, scope, size))
    }

    /// Functions for the keys 1 and 0, of which the first calls the second.
    fn group(&mut self, label: &str, scope: &Scope, size: usize) -> String {
        let (get, parameter) = (self.name("get"), self.name("p"));
        let inner = scope.with_later(label, &parameter);
        let last = self.quoted(label, &inner, size);
        let body =
            self.code(label, &scope.with_piece(label, &format!(".<{{{label}}} .~({get} 1) 2 >.")), size);
        let function = |call: &str| {
            format!(
                "if key = 0 then .<{{{label}}} fun {parameter} -> {last} >. else .<{{{label}}} fun n -> .~({call} 0) (n + 1) >."
            )
        };
        if label != DYNAMIC {
            return format!("(letrec (fun {get} key -> {}) (fun {get} -> {body}))", function(&get));
        }
        format!(
            "(with_locus_rec (fun l -> let memo = mkgenlet l Int.equal in let rec make key = {} in let {get} = memo make in {body}))",
            function("memo make")
        )
    }

    /// An integer that comes from running code.
    fn instance(&mut self, scope: &Scope, size: usize) -> String {
        let scope = if self.manners == Manners::Leaky { scope.clone() } else { scope.closed() };
        if self.random.bool() {
            return format!("run {}", self.code(DYNAMIC, &scope, size));
        }
        let (own, outer) = (self.name("'a"), self.name("'b"));
        let code = self.code(&own, &scope, size);
        match self.random.u8(..if self.manners == Manners::Leaky { 5 } else { 4 }) {
            0 => format!("(fun {{{own}}} -> {code}) {{}}"),
            1 => format!("run ((fun {{{own}}} () -> {code}) {{?}} ())"),
            2 => format!("run ((fun {{{outer}}} -> (fun {{{own}}} () -> {code}) {{{outer} ?}} ()) {{}})"),
            3 => format!("run (run ((fun {{{own}}} -> {code}) {{? ?}}))"),
            _ => format!("(fun {{{own}}} () -> {code}) {{}} ()"),
        }
    }

    /// An integer expression inside a quote, in parentheses unless it is an atom.
    fn quoted(&mut self, label: &str, scope: &Scope, size: usize) -> String {
        if size <= 1 {
            let names =
                if self.random.u8(..5) == 0 { scope.numbers.clone() } else { of_label(&scope.later, label) };
            return self.recent(&names).unwrap_or_else(|| self.random.u8(..10).to_string());
        }
        if self.random.u8(..5) < 2 {
            return format!("(.~{})", self.code(label, scope, size - 1));
        }
        if self.random.u8(..20) == 0 && !scope.is_refined {
            let numbers = [scope.numbers.clone(), of_label(&scope.later, label)].concat();
            let instance = self.instance(&Scope { numbers, ..Scope::default() }, size - 1);
            // Sharing must not change how much fuel is left.
            return if self.manners == Manners::Leaky {
                format!("(attempt (fun () -> {instance}))")
            } else {
                format!("({instance})")
            };
        }
        // `@` is the binder. `A` stands outside its scope, and `B` inside, where the second text reads it.
        const FORMS: &[(&str, &str)] = &[
            ("A + 3 * B", "1"),
            ("if A land 1 = 0 then B else 7", "2"),
            ("let @ = A in B", "@"),
            ("let @ v = v in @ A + B", "(@ 4)"),
            ("(fun @ -> B) A", "@"),
            ("(fun ~@ () -> B) ~@:A ()", "@"),
            ("let rec @ n = if n = 0 then A else @ (n - 1) in B", "(@ 1)"),
            ("let rec f@ n = if n = 0 then B else f@ (n - 1) and @ = 5 in f@ 1 + A", "@"),
            ("let rec @ = (let k = A in { constant = k; later = fun () -> B }) in @.later ()", "@.constant"),
            ("let s@ = ref A in for @ = 1 to 2 do s@ := !s@ + B done; !s@", "@"),
            ("match Some A with Some @ when B land 3 <> 0 -> @ | _ -> 0", "@"),
            ("match A, 1 with (0, @) | (@, _) -> B", "@"),
            ("match failwith (string_of_int A) with n -> n | exception Failure @ -> B", "(String.length @)"),
            (
                "let exception E@ of int in try raise (E@ A) with E@ n -> n + B",
                "(try raise (E@ 3) with E@ n -> n)",
            ),
            ("match Hidden (float A, truncate) with Hidden (@, f@) -> B", "(f@ @)"),
            (
                "let (module M@ : ONE) = (module struct type t = int let one = A let read n = n + 1 end) in B",
                "(M@.read M@.one)",
            ),
            ("let @ = { same = fun v -> v } in @.same A + B", "(String.length (@.same \"ab\"))"),
            ("let @ = lazy A in B + Lazy.force @", "(match @ with lazy _ -> 1)"),
            (
                "let f@ : type t@. t@ witness -> t@ -> int = fun w @ -> match w with Int -> @ | Text -> B in f@ Int A + f@ Text \"abc\"",
                "(String.length @)",
            ),
        ];
        let (form, usage) = FORMS[self.random.usize(..FORMS.len())];
        let name = self.name("x");
        let mut inside = scope.with_later(label, &usage.replace('@', &name));
        inside.is_refined |= form.contains("witness");
        let (outer, inner) =
            (self.quoted(label, scope, size / 3), self.quoted(label, &inside, size - 1 - size / 3));
        let part = |character| match character {
            '@' => name.clone(),
            'A' => outer.clone(),
            'B' => inner.clone(),
            other => other.to_string(),
        };
        format!("({})", form.chars().map(part).collect::<String>())
    }
}
