//! The check that `code{?}` gets in place of a proof: every variable stands inside its binder.
//!
//! The time is linear in the graph, however often a piece of code is spliced. The first visit of a
//! shared piece notes the innermost scope outside it that it needs. While that scope is open, so
//! are all the others that it needs, and a further visit has nothing to do.

use super::marks::{Marked, Marks};
use crate::core::{Case, Expr, ExprKind, Name, Node, Notation, Pattern, Position, Symbol};
use crate::print::{Values, user_place};
use rustc_hash::FxHashMap;
use segue_stack::deeper;
use std::collections::BinaryHeap;
use std::fmt;
use std::rc::Rc;

#[derive(Debug, PartialEq, Eq)]
pub struct OutOfScope {
    subject: Subject,
    /// `None` stands for a place in the library.
    binder: Option<String>,
    usage: Option<String>,
}

#[derive(Debug, PartialEq, Eq)]
enum Subject {
    Variable(Symbol),
    Locus,
    /// The type equations of a branch.
    Equations,
}

impl fmt::Display for OutOfScope {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (subject, origin) = match &self.subject {
            Subject::Variable(name) => (format!("the variable {name}"), "bound"),
            Subject::Locus => ("a locus".to_owned(), "made"),
            Subject::Equations => ("a type equation".to_owned(), "assumed"),
        };
        write!(out, "scope extrusion: {subject}")?;
        match (&self.binder, &self.subject) {
            (Some(place), _) => write!(out, ", {origin} at {place},")?,
            (None, Subject::Equations) => out.write_str(" of a quoted match")?,
            (None, _) => write!(out, ", {origin} by Codelib,")?,
        }
        out.write_str(" is used outside its scope")?;
        self.usage.iter().try_for_each(|place| write!(out, " at {place}"))
    }
}

impl std::error::Error for OutOfScope {}

/// Finds the first variable of `code` that is free. It may be unsettled.
pub fn check_scope(code: &Expr, values: &dyn Values) -> Result<(), Box<OutOfScope>> {
    let mut check = Check {
        values,
        bound: FxHashMap::default(),
        open: Vec::new(),
        openings: 0,
        needs: BinaryHeap::new(),
        shared: FxHashMap::default(),
        position: code.position,
    };
    check.expr(code)
}

type Checked = Result<(), Box<OutOfScope>>;

/// One opening of the scope of a name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Scope {
    depth: usize,
    opening: usize,
}

struct Open {
    name: Name,
    scope: Scope,
    shadowed: Option<Scope>,
}

struct Check<'a> {
    values: &'a dyn Values,
    bound: FxHashMap<Name, Scope>,
    open: Vec<Open>,
    openings: usize,
    /// The scopes that the innermost shared piece has used so far.
    needs: BinaryHeap<Scope>,
    /// The piece is kept, so that no other takes its address.
    shared: FxHashMap<*const Node, (Expr, Option<Scope>)>,
    /// Of the innermost expression that is not the library's.
    position: Position,
}

impl Check<'_> {
    fn expr(&mut self, expr: &Expr) -> Checked {
        if Rc::strong_count(&expr.0) == 1 {
            return self.visit(expr);
        }
        let is_open = |need: &Scope| self.open.get(need.depth).is_some_and(|open| open.scope == *need);
        if let Some((_, need)) = self.shared.get(&Rc::as_ptr(&expr.0))
            && need.as_ref().is_none_or(is_open)
        {
            self.needs.extend(need);
            return Ok(());
        }
        let mut outer = std::mem::take(&mut self.needs);
        self.visit(expr)?;
        while self.needs.peek().is_some_and(|need| need.depth >= self.open.len()) {
            self.needs.pop();
        }
        self.shared.insert(Rc::as_ptr(&expr.0), (expr.clone(), self.needs.peek().copied()));
        self.needs.append(&mut outer);
        Ok(())
    }

    fn visit(&mut self, expr: &Expr) -> Checked {
        let outer = self.position;
        let file = self.values.declarations().files.get(expr.position.file.0 as usize);
        if expr.position.line > 0 && file.is_some_and(|file| !file.library) {
            self.position = expr.position;
        }
        self.scoped(|this| deeper(|| this.form(expr)))?;
        self.position = outer;
        Ok(())
    }

    fn form(&mut self, expr: &Expr) -> Checked {
        match &expr.kind {
            ExprKind::Variable { name, hint, .. } => {
                self.usage(*name, expr.position, || Subject::Variable(hint.clone()))
            }
            // A persisted polymorphic function, for one, is defined outside the code.
            ExprKind::Sugar { .. } => Ok(()),
            ExprKind::Written(Notation::Evidence, inner)
                if let ExprKind::Sequence(evidence, rest) = &inner.kind
                    && let ExprKind::Variable { name, .. } = evidence.kind =>
            {
                self.usage(name, Position::default(), || Subject::Equations)?;
                self.expr(rest)
            }
            ExprKind::Let { pattern, value, body, .. } => {
                self.expr(value)?;
                self.pattern(pattern)?;
                self.expr(body)
            }
            ExprKind::LetRec { bindings, .. } => {
                bindings.iter().for_each(|(binder, _)| self.bind(binder.name));
                self.children(expr)
            }
            ExprKind::Fix { thunk, body, .. } => {
                self.bind(thunk.name);
                self.expr(body)
            }
            ExprKind::For { index, from, to, body, .. } => {
                self.expr(from)?;
                self.expr(to)?;
                self.bind(index.name);
                self.expr(body)
            }
            ExprKind::Lambda { cases, .. } => self.cases(cases),
            ExprKind::Match { scrutinee, cases, handlers } => {
                self.expr(scrutinee)?;
                self.cases(cases)?;
                self.cases(handlers)
            }
            ExprKind::Try { body, handlers } => {
                self.expr(body)?;
                self.cases(handlers)
            }
            _ => match Marks(self.values).read(expr) {
                Some(Marked::Core(core)) => self.expr(&core),
                Some(Marked::Locus(name, body)) => {
                    self.bind(name);
                    self.expr(body)
                }
                Some(Marked::Below(name, value)) => {
                    self.expr(value)?;
                    self.usage(name, value.position, || Subject::Locus)
                }
                Some(Marked::Closed(_) | Marked::Named(..)) | None => self.children(expr),
            },
        }
    }

    fn children(&mut self, expr: &Expr) -> Checked {
        let mut checked = Ok(());
        expr.each_child(|child| {
            if checked.is_ok() {
                checked = self.expr(child);
            }
        });
        checked
    }

    fn cases(&mut self, cases: &[Case]) -> Checked {
        cases.iter().try_for_each(|case| {
            self.scoped(|this| {
                this.pattern(&case.pattern)?;
                case.guard.iter().chain([&case.body]).try_for_each(|part| this.expr(part))
            })
        })
    }

    fn pattern(&mut self, pattern: &Pattern) -> Checked {
        pattern.each_binder(&mut |binder| self.bind(binder.name));
        let mut identities = Vec::new();
        crate::print::each_subpattern(pattern, &mut |part| {
            if let Pattern::Extension { identity, .. } = part {
                identities.push(identity);
            }
        });
        identities.into_iter().try_for_each(|identity| self.expr(identity))
    }

    fn scoped(&mut self, check: impl FnOnce(&mut Self) -> Checked) -> Checked {
        let depth = self.open.len();
        check(self)?;
        for Open { name, shadowed, .. } in self.open.drain(depth..).rev() {
            match shadowed {
                Some(scope) => self.bound.insert(name, scope),
                None => self.bound.remove(&name),
            };
        }
        Ok(())
    }

    fn bind(&mut self, name: Name) {
        self.openings += 1;
        let scope = Scope { depth: self.open.len(), opening: self.openings };
        self.open.push(Open { name, scope, shadowed: self.bound.insert(name, scope) });
    }

    fn usage(&mut self, name: Name, position: Position, subject: impl FnOnce() -> Subject) -> Checked {
        if let Some(&scope) = self.bound.get(&name) {
            if self.needs.peek() != Some(&scope) {
                self.needs.push(scope);
            }
            return Ok(());
        }
        let (declarations, subject) = (self.values.declarations(), subject());
        let binder = declarations.binders.iter().find(|(usage, _)| *usage == position);
        let binder = binder.filter(|_| matches!(subject, Subject::Variable(_)));
        Err(Box::new(OutOfScope {
            subject,
            binder: binder.and_then(|(_, binder)| user_place(*binder, declarations)),
            usage: user_place(position, declarations).or_else(|| user_place(self.position, declarations)),
        }))
    }
}
