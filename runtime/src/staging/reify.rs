//! Turns a value back into core, as far as it mentions the transition that is being substituted.
//!
//! The rest of it stays in the heap, and the core holds it by reference. The result is a graph that
//! keeps the sharing of spliced code; settling makes it a tree.

use super::mention::{Mention, Mentions};
use super::template::{Filling, Fillings, Holding, Tally, Template};
use super::{captures, holes, name_in};
use crate::code::Units;
use crate::memory::{Object, Word};
use crate::state::State;
use rustc_hash::FxHashMap;
use segue_ir::core::{
    Arguments, Base, Binder, Declarations, Expr, ExprKind, Foreign, Generics, Literal, Name, NameSupply,
    Origin, Pattern, Persisted, Position, Primitive, PrimitiveCall, Repr, Shape, Symbol, TypeCode,
};
use segue_ir::flow::{Capture, Kind, field};
use segue_ir::rewrite::{Rewriter, rewrite_shape};
use segue_ir::settle::TooLarge;
use segue_ir::specialise::{defined, redefine};
use segue_stack::deeper;

/// Tells apart the sets of renamings under which an object is met.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Scope(u32);

#[derive(Clone)]
struct Reified {
    expr: Expr,
    /// Evaluating it runs no former quote, so once is as good as at each use.
    inert: bool,
}

#[derive(Clone)]
struct Body {
    expr: Expr,
    /// The longest chain of splices in it.
    height: usize,
}

pub struct Reifier<'a> {
    units: &'a Units,
    declarations: &'a Declarations,
    names: &'a mut NameSupply,
    mentions: Mentions<'a>,
    substituting: bool,
    /// The variable of the Λ that is being instantiated, if that has been evaluated.
    target: Option<Name>,
    /// What the enclosing wrappers and abstractions rename.
    renamed: FxHashMap<Name, Name>,
    scope: Scope,
    scopes: u32,
    bodies: FxHashMap<(Object, Scope), Body>,
    values: FxHashMap<(Object, Scope), Reified>,
    generics: FxHashMap<(Object, Option<Scope>), Vec<Name>>,
    /// Definitions to put around the whole result, and around the innermost abstraction's body.
    outermost: Vec<Expr>,
    innermost: Vec<Expr>,
    tally: Tally,
}

fn expr(kind: ExprKind) -> Expr {
    Expr::new(Position::default(), kind)
}

fn unit() -> Expr {
    expr(ExprKind::Literal(Literal::Unit))
}

fn enclose(definitions: Vec<Expr>, body: Expr) -> Expr {
    definitions.iter().rev().fold(body, |inner, definition| redefine(definition, |_, body| *body = inner))
}

fn shape_of(word: Word) -> Shape {
    match word.repr() {
        Repr::Int => Shape::of(Base::Int),
        Repr::Float => Shape::of(Base::Float),
        Repr::Pointer => Shape::pointer(),
    }
}

impl<'a> Reifier<'a> {
    pub fn new(state: &'a State, names: &'a mut NameSupply) -> Reifier<'a> {
        let units = &state.units;
        Reifier {
            units,
            declarations: &state.declarations,
            names,
            mentions: Mentions::new(units),
            substituting: false,
            target: None,
            renamed: FxHashMap::default(),
            scope: Scope(0),
            scopes: 0,
            bodies: FxHashMap::default(),
            values: FxHashMap::default(),
            generics: FxHashMap::default(),
            outermost: Vec::new(),
            innermost: Vec::new(),
            tally: Tally::default(),
        }
    }

    /// A code value as a quote, in which persisted polymorphic functions are only named.
    pub fn code(&mut self, code: Object) -> Result<Expr, TooLarge> {
        let quote = self.quote(code);
        self.within_limits(quote)
    }

    /// `body` under the definitions of those functions.
    pub fn defined_around(&mut self, body: Expr) -> Expr {
        enclose(std::mem::take(&mut self.outermost), body)
    }

    /// Every object that the core holds by reference.
    pub fn into_held(self) -> Vec<u64> {
        self.tally.held
    }

    fn within_limits(&self, reified: Expr) -> Result<Expr, TooLarge> {
        match self.tally.refusal {
            Some(limit) => Err(limit.passed_by(&reified, self.declarations)),
            None => Ok(reified),
        }
    }

    /// The variable and the body of a transition abstraction. A suspended application of a
    /// polymorphic value counts as one whose variable does not occur.
    pub fn abstraction(&mut self, subject: Object) -> Result<(Name, Expr), TooLarge> {
        self.substituting = true;
        let (name, body) = if subject.kind() == Kind::Forall {
            let (name, value) =
                (name_in(subject.field(field::FORALL_NAME)), subject.field(field::FORALL_VALUE));
            self.target = Some(name);
            (name, self.value(value, &Binder { name, hint: "value".into(), shape: shape_of(value) }).expr)
        } else if subject.kind() == Kind::Suspension {
            (self.names.fresh(), self.type_application(subject))
        } else {
            self.waiting_abstraction(subject)
        };
        let body = enclose(std::mem::take(&mut self.innermost), body);
        let body = self.within_limits(body)?;
        Ok((name, self.defined_around(body)))
    }

    /// The application, with the source of the polymorphic value in its place.
    fn type_application(&mut self, request: Object) -> Expr {
        let site = self.units.site(request);
        let mut fillings = self.fillings(request, Holding::Captured);
        for (capture, word) in captures(site, request) {
            if let (Capture::Value(binder), Word::Object(value)) = (capture, word) {
                fillings.insert(binder.name, Filling::Expr(self.fill(value, Holding::Captured)));
            }
        }
        Template { tally: &mut self.tally, fillings: &fillings }.expr(&site.expr)
    }

    /// A Λ of a function is a closure, whose source is the Λ or a `let rec` that defines it.
    fn waiting_abstraction(&mut self, closure: Object) -> (Name, Expr) {
        let site = self.units.site(closure);
        let mut fillings = self.fillings(closure, Holding::Captured);
        let (mut source, mut others) = (&site.expr, Vec::new());
        if let ExprKind::LetRec { bindings, body, .. } = &site.expr.kind {
            for (binder, value) in bindings {
                if !matches!(body.kind, ExprKind::Variable { name, .. } if name == binder.name) {
                    others.push((binder.clone(), value.clone()));
                    continue;
                }
                // Recursive uses mean this very closure, so that they find this instance again.
                let shape = rewrite_shape(
                    &mut Template { tally: &mut self.tally, fillings: &fillings },
                    &binder.shape,
                );
                let itself = self.value(closure.into(), &Binder { shape, ..binder.clone() });
                fillings.insert(binder.name, Filling::Expr(itself.expr));
                source = value;
            }
        }
        let ExprKind::TransitionAbs { name, body, .. } = &source.kind else {
            unreachable!("only a Λ is instantiated")
        };
        let mut body = body.clone();
        if !others.is_empty() {
            body = Expr::new(
                body.position,
                ExprKind::LetRec { generics: Generics::default(), bindings: others, body },
            );
        }
        (*name, Template { tally: &mut self.tally, fillings: &fillings }.expr(&body))
    }

    fn name(&self, word: Word) -> Name {
        self.renamed.get(&name_in(word)).copied().unwrap_or(name_in(word))
    }

    fn renaming<T>(&mut self, from: Name, to: Name, work: impl FnOnce(&mut Self) -> T) -> T {
        self.scopes += 1;
        let (outer, scope) =
            (self.renamed.insert(from, to), std::mem::replace(&mut self.scope, Scope(self.scopes)));
        let result = work(self);
        match outer {
            Some(outer) => self.renamed.insert(from, outer),
            None => self.renamed.remove(&from),
        };
        self.scope = scope;
        result
    }

    fn quote(&mut self, code: Object) -> Expr {
        let body = self.body(code);
        Expr::new(body.position, ExprKind::Quote(self.name(code.field(field::LABEL)), body))
    }

    /// What a code value has inside its quote.
    fn body(&mut self, code: Object) -> Expr {
        match self.bodies.get(&(code, self.scope)) {
            Some(body) => body.expr.clone(),
            None => self.new_body(code).expr,
        }
    }

    /// Fills the holes before their quotes, in a loop: a stack frame for each splice would take more
    /// memory than the code.
    fn new_body(&mut self, root: Object) -> Body {
        let mut waiting = vec![root];
        while let Some(&code) = waiting.last() {
            let (length, mut height) = (waiting.len(), 0);
            if code.kind() == Kind::Code {
                for hole in holes(self.units.site(code), code) {
                    match self.bodies.get(&(hole, self.scope)) {
                        Some(body) => height = height.max(body.height),
                        None => waiting.push(hole),
                    }
                }
            }
            if waiting.len() > length {
                continue;
            }
            waiting.pop();
            if !self.bodies.contains_key(&(code, self.scope)) {
                let body = self.filled_body(code, height);
                self.bodies.insert((code, self.scope), body);
            }
            if self.tally.refusal.is_some() && root.kind() == Kind::Code {
                // Only its place is of any use now.
                return Body { expr: self.units.site(root).expr.clone(), height: 0 };
            }
        }
        self.bodies[&(root, self.scope)].clone()
    }

    /// `height` is that of the highest hole.
    fn filled_body(&mut self, code: Object, height: usize) -> Body {
        let body = match (self.tally.enter_above(height), code.kind()) {
            (_, Kind::Code) => Body { expr: self.fill(code, Holding::Persisted), height: height + 1 },
            (true, _) => {
                let (from, to) =
                    (name_in(code.field(field::RENAMED_FROM)), self.name(code.field(field::RENAMED_TO)));
                self.renaming(from, to, |this| deeper(|| this.new_body(code.child(field::RENAMED_CODE))))
            }
            (false, _) => Body { expr: unit(), height },
        };
        self.tally.leave();
        body
    }

    fn fill(&mut self, holder: Object, holding: Holding) -> Expr {
        let fillings = self.fillings(holder, holding);
        let site = self.units.site(holder);
        Template { tally: &mut self.tally, fillings: &fillings }.expr(&site.expr)
    }

    fn fillings(&mut self, holder: Object, holding: Holding) -> Fillings {
        let site = self.units.site(holder);
        let mut fillings = FxHashMap::default();
        for (capture, word) in captures(site, holder) {
            if let Capture::Witness(name) = capture {
                fillings.insert(*name, Filling::Type(TypeCode(word.bits() as i64).shape()));
            } else if let Capture::Name(name) = capture {
                // Substitution must not reach into a persisted definition.
                let filling = match holding == Holding::Persisted && holder.kind() == Kind::Suspension {
                    true if self.substituting && name_in(word).is_dynamic() => self.names.fresh(),
                    true => name_in(word),
                    false => self.name(word),
                };
                fillings.insert(*name, Filling::Name(filling));
            }
        }
        for (capture, word) in captures(site, holder) {
            match (capture, word) {
                (Capture::Hole(name), Word::Object(code)) => {
                    drop(fillings.insert(*name, Filling::Expr(self.body(code))))
                }
                (Capture::Value(binder), _) => {
                    let value = self.captured(word, binder, &fillings, holding);
                    fillings.insert(binder.name, Filling::Expr(value));
                }
                (Capture::Boxed(binder), Word::Object(boxed)) => {
                    let value = self.captured(boxed.field(0), binder, &fillings, holding);
                    fillings.insert(binder.name, Filling::Expr(value));
                }
                (Capture::Generic(members), Word::Object(suspension)) => {
                    let names = self
                        .generic(suspension, holding)
                        .into_iter()
                        .map(|name| Filling::Generic(name, holding));
                    fillings.extend(members.iter().copied().zip(names));
                }
                _ => {}
            }
        }
        fillings
    }

    fn captured(&mut self, word: Word, binder: &Binder, fillings: &Fillings, holding: Holding) -> Expr {
        let shape = rewrite_shape(&mut Template { tally: &mut self.tally, fillings }, &binder.shape);
        match holding {
            Holding::Captured => self.value(word, &Binder { shape, ..binder.clone() }).expr,
            // A persisted definition may hold code, which stays code whatever is substituted.
            Holding::Persisted if !shape.labels.is_empty() => {
                self.constant(word, &binder.hint, Shape::pointer())
            }
            Holding::Persisted => self.constant(word, &binder.hint, shape),
        }
    }

    fn persisted(&mut self, word: Word, hint: &Symbol, shape: Shape) -> Persisted {
        self.tally.held.extend(word.object().map(Object::address));
        Persisted { hint: hint.clone(), shape, value: Foreign::Word(word.bits()) }
    }

    fn constant(&mut self, word: Word, hint: &Symbol, shape: Shape) -> Expr {
        expr(ExprKind::Persisted(self.persisted(word, hint, shape)))
    }

    /// Defines a generalised `let` again, and gives its variables.
    fn generic(&mut self, suspension: Object, holding: Holding) -> Vec<Name> {
        let key = (suspension, (holding == Holding::Captured).then_some(self.scope));
        if let Some(names) = self.generics.get(&key) {
            return names.clone();
        }
        let site = self.units.site(suspension);
        let mut fillings = deeper(|| self.fillings(suspension, holding));
        let members = defined(&site.expr);
        let names: Vec<Name> = members.iter().map(|_| self.names.fresh()).collect();
        fillings.extend(members.iter().zip(&names).map(|(member, &name)| (member.name, Filling::Name(name))));
        let definition = Template { tally: &mut self.tally, fillings: &fillings }.expr(&site.expr);
        (if holding == Holding::Captured { &mut self.innermost } else { &mut self.outermost })
            .push(definition);
        self.generics.insert(key, names.clone());
        names
    }

    fn mention(&mut self, word: Word) -> Mention {
        // With no target, any name tells `Nothing` from `Other`.
        let names = self.renamed.keys().copied().chain([self.target.unwrap_or(Name(u64::MAX))]);
        names.map(|name| self.mentions.of(word, name)).max().unwrap_or(Mention::Nothing)
    }

    /// A value of the present stage. `variable` says what held it.
    fn value(&mut self, word: Word, variable: &Binder) -> Reified {
        let (mention, Binder { hint, shape, .. }) = (self.mention(word), variable);
        let Some(object) = word.object().filter(|_| mention != Mention::Nothing) else {
            return Reified { expr: self.constant(word, hint, shape.clone()), inert: true };
        };
        let is_code = matches!(object.kind(), Kind::Code | Kind::Renamed);
        if is_code && mention == Mention::Name {
            return Reified { expr: self.quote(object), inert: false };
        }
        if let Some(known) = self.values.get(&(object, self.scope)).filter(|_| !is_code) {
            return known.clone();
        }
        if mention == Mention::Name && matches!(object.kind(), Kind::Product | Kind::Variant) {
            // The knot of cyclic data counts as a cell.
            let itself = Reified { expr: self.constant(word, hint, Shape::pointer()), inert: true };
            self.values.insert((object, self.scope), itself);
        }
        let mut reified = match (self.tally.enter(), mention) {
            (true, Mention::Name) => deeper(|| self.changed(object, hint)),
            // A later substitution must find it among the captures of whatever uses it, and the
            // compiler captures no constant.
            _ => {
                let arguments = vec![self.constant(word, hint, Shape::pointer())];
                let (name, result) = ("Sys.opaque_identity".into(), Shape::pointer());
                let call = PrimitiveCall {
                    primitive: Primitive::Opaque,
                    name,
                    arguments,
                    result,
                    transition: Vec::new(),
                };
                Reified { expr: expr(ExprKind::Primitive(Box::new(call))), inert: true }
            }
        };
        self.tally.leave();
        if reified.inert {
            let mut binder = Binder { name: self.names.fresh(), ..variable.clone() };
            if is_code && binder.shape.labels.is_empty() {
                binder.shape.labels.push(self.name(object.field(field::LABEL)));
            }
            let variable = expr(ExprKind::Variable {
                name: binder.name,
                hint: hint.clone(),
                arguments: Arguments::default(),
            });
            let value = std::mem::replace(&mut reified.expr, variable);
            let definition = expr(ExprKind::Let {
                generics: Generics::default(),
                pattern: Pattern::Bind(binder),
                value,
                body: unit(),
            });
            (if mention == Mention::Name { &mut self.innermost } else { &mut self.outermost })
                .push(definition);
        }
        self.values.insert((object, self.scope), reified.clone());
        reified
    }

    /// An object that mentions the target, and is not code.
    fn changed(&mut self, object: Object, hint: &Symbol) -> Reified {
        let field_of = |word| Binder { name: Name(0), hint: hint.clone(), shape: shape_of(word) };
        match object.kind() {
            Kind::Staged => Reified { expr: self.fill(object, Holding::Captured), inert: true },
            Kind::Forall => {
                let (bound, word) =
                    (name_in(object.field(field::FORALL_NAME)), object.field(field::FORALL_VALUE));
                let (name, outer) = (self.names.fresh(), std::mem::take(&mut self.innermost));
                let value = self.renaming(bound, name, |this| this.value(word, &field_of(word)));
                let body = enclose(std::mem::replace(&mut self.innermost, outer), value.expr);
                Reified {
                    expr: expr(ExprKind::TransitionAbs { name, origin: Origin::Inferred, body }),
                    inert: value.inert,
                }
            }
            _ => {
                let fields: Vec<Reified> =
                    object.fields().map(|word| self.value(word, &field_of(word))).collect();
                let inert = fields.iter().all(|field| field.inert);
                let original = self.persisted(object.into(), hint, Shape::pointer());
                Reified {
                    expr: expr(ExprKind::Rebuild {
                        original,
                        fields: fields.into_iter().map(|field| field.expr).collect(),
                    }),
                    inert,
                }
            }
        }
    }
}
