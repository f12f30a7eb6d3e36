//! What to say about the usual staging mistakes.

use crate::infer::Infer;
use crate::infer::arguments::Call;
use crate::infer::staging::MAX_STAGES;
use crate::names::{Sort, Value};
use crate::typed::{Expr, ExprKind};
use crate::types::{Demand, Label, Node, Printer, Type};
use segue_syntax::ast::Ident;
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::source::Span;

impl Infer<'_> {
    /// Two stages in words, such as "stage 1, inside `{'a}`".
    fn describe_stages(&mut self, stages: [&[Label]; 2]) -> [String; 2] {
        let labels = stages.concat();
        let named = labels.iter().any(|&label| {
            let label = self.types.root(label);
            self.types.written(label).is_some()
        });
        let mut printer = Printer::for_message(self.types, &[], &labels);
        stages.map(|stage| match stage.len() {
            0 => "stage 0, outside the quotes".to_string(),
            depth if named => format!("stage {depth}, `{}`", printer.transition(stage)),
            1 => "stage 1, inside a quote".to_string(),
            depth => format!("stage {depth}, inside {depth} quotes"),
        })
    }

    fn stage_error(
        &mut self,
        code: Code,
        message: String,
        value: &Ident,
        span: Span,
        there: &[Label],
    ) -> Diagnostic {
        let [there, here] = self.describe_stages([there, &self.here.stages.current().clone()]);
        Diagnostic::error(code, message)
            .primary(span, format!("used at {here}"))
            .secondary(value.span, format!("bound at {there}"))
    }

    pub(in crate::infer) fn used_too_early(&mut self, value: &Ident, span: Span, there: &[Label]) {
        let name = &value.text;
        let missing = there.len() - self.here.stages.current().len();
        let help = match self.here.hints.spliced == Some(span) {
            true => format!("remove the `.~`: the quote that binds `{name}` can use it as it is"),
            false => format!(
                "pass it as code, `{}{name}{}`, or move the computation inside the quote",
                ".< ".repeat(missing),
                " >.".repeat(missing)
            ),
        };
        let diagnostic = self.stage_error(Code::UsedTooEarly, format!("`{name}` is used before it has a value"), value, span, there)
            .note(format!("`{name}` gets its value only when the generated code runs, and this runs while that code is built"))
            .help(help);

        self.report.add(diagnostic);
    }

    pub(in crate::infer) fn used_at_another_stage(&mut self, value: &Ident, span: Span, there: &[Label]) {
        let message = format!("`{}` belongs to a different stage", value.text);
        let diagnostic = self.stage_error(Code::WrongStage, message, value, span, there);
        self.report.add(diagnostic.help("quote it with the transition variables of the quotes that bind it"));
    }

    pub(in crate::infer) fn cannot_persist(&mut self, value: &Value, span: Span) {
        let (name, ty) = (&value.name, value.scheme.body);
        let there = value.stage.clone().unwrap_or_default();
        let (code, message, help) = match self.types.head(ty) {
            Node::Code(..) => (
                Code::MissingEscape,
                format!("the code `{name}` is used inside a quote without an escape"),
                format!("splice it: `.~{name}`"),
            ),
            Node::Arrow(..) => (
                Code::OpenPersistence,
                format!("the generator `{name}` is used inside a quote without an escape"),
                format!("call it while the code is built: `.~({name} ...)`"),
            ),
            _ => (
                Code::OpenPersistence,
                format!("`{name}` holds code, so it cannot be used inside a quote"),
                "take out the part that the quote needs before the quote, or inside an escape `.~( ... )`"
                    .to_string(),
            ),
        };
        let shown = self.show(ty);
        let mut diagnostic = self.stage_error(code, message, &value.ident(), span, &there);
        if code == Code::MissingEscape {
            diagnostic = diagnostic.surrounding(span, ".~", "");
        }
        if self.here.stages.current().len() == there.len() {
            // A recursive use is judged after its quote has been left.
            diagnostic.labels[0].message = "used at a later stage".into();
        }
        let note = format!(
            "`{name}` has type `{shown}`, and only a value of a closed type can persist into a later stage"
        );
        self.report.add(diagnostic.note(note).help(help));
    }

    /// The type with `?` for each of its transition variables.
    fn at_dynamic(&mut self, ty: Type) -> String {
        let labels =
            self.types.free(ty).labels.into_iter().map(|label| (label, vec![self.types.dynamic()])).collect();
        let dynamic = self.types.substitute(ty, &crate::types::Substitution { types: Vec::new(), labels });
        self.show(dynamic)
    }

    pub(in crate::infer) fn not_closed(&mut self, span: Span, demand: Demand, ty: Type) {
        let label = format!(
            "`{}` is not a closed type",
            crate::types::Printer::for_message(self.types, &[ty], &[]).plainly().print(ty)
        );
        let dynamic = self.at_dynamic(ty);
        let diagnostic = match demand {
            Demand::Hiding => Diagnostic::error(Code::OpenStorage, "code that may be open cannot have its type hidden")
                .primary(span, label)
                .note("an existential or a first-class module could carry it into a cell")
                .help(format!("to have its scope checked at run time instead, annotate it as `{dynamic}`")),
            Demand::Storage if matches!(self.types.head(ty), Node::Forall(..)) => {
Diagnostic::error(Code::OpenStorage, "code that may be open cannot be stored or raised")
.primary(span, label)
.note("the `forall` does not bind every transition of the code")
.help("write the braces of the quote, `fun {'a} -> .<{'a} ... >.`; keep code with free variables in a list or a `Map`")
}
Demand::Storage => Diagnostic::error(Code::OpenStorage, "code that may be open cannot be stored or raised")
                .primary(span, label)
                .note("a ref, array, mutable field, table or exception could carry it out of the scope of its variables")
                .note("code can be kept in a list, tuple, immutable record or `Map`, shared with `genlet` or `letrec`, or stored closed, at type `forall {'a}. t code{'a}`")
                .help(format!("to have its scope checked at run time instead, annotate it as `{dynamic}`")),
            Demand::Persistence(at) => {
                let diagnostic = Diagnostic::error(Code::OpenPersistence, "code is given to a variable that is used inside a quote").primary(span, label);
                match self.short_text(at).filter(|_| !self.is_library_span(at)) {
                    Some(name) => diagnostic
                        .secondary(at, "this persists into a later stage, which needs a closed type")
                        .help(format!("if `{name}` is meant to be code, splice it there: `.~{name}`, or `.~({name} ...)` for a function")),
                    None => diagnostic.help("pass a value that holds no code"),
                }
            }
        };
        self.report.add(diagnostic);
    }

    pub(in crate::infer) fn misplaced_escape(&mut self, span: Span, written: Option<&[Label]>) {
        let stage = self.here.stages.current().clone();
        let diagnostic = match written.filter(|_| !stage.is_empty()) {
            Some(written) => {
                let mut printer = Printer::for_message(self.types, &[], &[&stage, written].concat());
                let (stage, written) = (printer.transition(&stage), printer.transition(written));
                Diagnostic::error(Code::MisplacedEscape, "this escape does not match the quotes around it")
                    .primary(span, format!("leaves `{written}`, but the stage here is `{stage}`"))
                    .help("an escape names the innermost quotes, outermost first")
            }
            None if self.here.stages.quotes > 0 => Diagnostic::error(Code::MisplacedEscape, "this escape is inside another escape")
                .primary(span, "the quote has been left already")
                .help("remove this `.~`, or put a new quote around the expression that it is a part of"),
            None => Diagnostic::error(Code::MisplacedEscape, "this escape is not inside a quote")
                .primary(span, "there is no code to splice into")
                .help("put `.< ... >.` around the expression that it is a part of, or use `run` to evaluate the code"),
        };
        self.report.add(diagnostic);
    }

    /// Typing rule 3.
    fn needs_annotation(&mut self, (span, mut head, mut is_applied): (Span, &Expr, bool), is_run: bool) {
        if self.report.item_has_errors() {
            return;
        }
        while let ExprKind::Apply(function, _) = &*head.kind {
            (head, is_applied) = (function, true);
        }
        let name = if let ExprKind::Variable(used) = &*head.kind { &*used.value.name } else { "c" };
        let (usage, parameter) =
            (if is_run { "`run`" } else { "applying a transition" }, if is_applied { "int -> " } else { "" });
        let dynamic =
            format!("; or, to have its scope checked at run time, `({name} : {parameter}int code{{?}})`");
        let diagnostic = Diagnostic::error(
            Code::ForallNeedsAnnotation,
            format!("{usage} needs a `forall` type, which is never guessed"),
        )
        .primary(span, "the type of this is not known here")
        .help(format!("add a type annotation to the parameter, as in `({name} : forall {{'a}}. {parameter}int code{{'a}})`{}", if is_run { &dynamic } else { "" }));
        self.report.add(diagnostic);
    }

    pub(in crate::infer) fn not_a_forall(&mut self, call: &Call, transition: Span) {
        let (span, ty) = (call.span, call.ty);
        if self.types.is_unknown(ty) {
            return self.needs_annotation((span, &call.head, call.given > 0), false);
        }
        let help = match self.types.head(ty) {
            Node::Code(..) => {
                "to evaluate code, write `run`; to take a transition, define it with `fun {'a} -> .<{'a} ... >.`"
            }
            _ => "remove the braces, or give the definition a transition parameter: `let f {'a} x = ...`",
        };
        let diagnostic = Diagnostic::error(Code::NotAForall, "this takes no transition")
            .primary(span, format!("this has type `{}`, which is not a `forall`", self.show(ty)))
            .secondary(transition, "but it is applied to this");
        self.report.add(diagnostic.help(help));
    }

    /// `first_use` is where the operand's variables begin in the log of uses.
    pub(in crate::infer) fn cannot_run(&mut self, typed: &Expr, first_use: usize) {
        let (operand, ty) = (typed.span, typed.ty);
        let label = match self.types.head(ty) {
            Node::Code(label, _) => self.types.root(label),
            Node::Variable { .. } => return self.needs_annotation((operand, typed, false), true),
            Node::Arrow(..) => {
                let label = format!("expected code, found `{}`", self.show(ty));
                let diagnostic = Diagnostic::error(Code::TypeMismatch, "`run` is given a function")
                    .primary(operand, label);
                return self.report.add(
                    diagnostic.help("apply the generator first, in parentheses: `run (generator argument)`"),
                );
            }
            _ => {
                let inner = self.fresh();
                let label = self.fresh_label();
                let code = self.types.code(&[label], inner);
                return self.expect(operand, ty, code);
            }
        };
        let mut diagnostic =
            Diagnostic::error(Code::RunOpenCode, "this code may be open, so it cannot be run");
        let uses = self.uses_since(first_use).to_vec();
        // A variable that is bound inside the operand is not what keeps it open.
        let outside = uses.iter().filter(|(value, _)| {
            value.span.file != operand.file || !operand.range().contains(&(value.span.start as usize))
        });
        let mut culprits = outside.filter_map(|(value, at)| {
            let in_stage =
                matches!(&value.stage, Some(stage) if stage.iter().any(|&own| self.types.root(own) == label));
            (in_stage || self.types.free(value.scheme.body).labels.contains(&label))
                .then_some((value, *at, in_stage))
        });
        diagnostic = match culprits.next() {
            Some((value, at, in_stage)) => {
                let name = &value.name;
                diagnostic.message = format!("this code cannot be run, because `{name}` keeps it open");
                let diagnostic = diagnostic.primary(at, "this ties the code to its surroundings");
                match in_stage {
                    true => diagnostic
                        .secondary(
                            value.span,
                            format!("`{name}` is bound in a quote that is still being built"),
                        )
                        .help(format!(
                            "run the whole quote instead, or make the code a function of its own `{name}`"
                        )),
                    false => {
                        let shown = self.show(value.scheme.body);
                        let mut printer = Printer::for_message(self.types, &[value.scheme.body], &[label]);
                        let binder = printer.transition(&[label]);
                        let closed = format!("forall {binder}. {}", printer.print(value.scheme.body));
                        let help = match value.sort {
                            Sort::Recursive => format!(
                                "run its result outside its own definition, or add an annotation: `let rec {name} : {closed} = fun {binder} -> ...`"
                            ),
                            _ => format!(
                                "run the code where it is complete, or ask for closed code with an annotation: `({name} : {closed})`"
                            ),
                        };
                        let dynamic = self.at_dynamic(value.scheme.body);
                        diagnostic
                            .note(format!(
                                "at the type `{dynamic}`, its scope would be checked at run time instead"
                            ))
                            .secondary(
                                value.span,
                                format!(
                                    "`{name}` has type `{shown}`, and may hold variables of some other quote"
                                ),
                            )
                            .help(help)
                    }
                }
            }

            None => {
                diagnostic = diagnostic.primary(operand, format!("this has type `{}`", self.show(ty)));
                match self.types.written(label) {
                    Some((name, at)) => diagnostic
                        .secondary(*at, format!("`'{name}` reaches beyond the operand of `run`, which keeps the code open"))
                        .help("leave out the braces, or give the code a transition of its own: `run (fun {'b} -> .<{'b} ... >.)`"),
                    None => diagnostic.help("run the code where it is complete, outside every quote that binds its variables"),
                }
            }
        };
        self.report.add(diagnostic);
    }

    pub(in crate::infer) fn too_many_stages(&mut self, span: Span) {
        let message = format!("quotes and transition binders may nest at most {MAX_STAGES} deep");
        self.refuse(Code::NestingTooDeep, span, message, "build the code with a recursive generator instead");
    }
}
