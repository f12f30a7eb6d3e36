//! Unification, with the equations of GADTs.

use super::{
    Applied, Copier, Definition, Demand, Dialect, Label, LabelKind, Level, MAX_TYPE_SIZE, Node, Role, Type,
    TypeId, Types,
};
use rustc_hash::FxHashSet;
use segue_ir::core::Symbol;
use segue_syntax::source::Span;
use std::rc::Rc;

/// Why two types are not equal, or a type is not closed.
#[derive(Clone, Debug)]
pub enum Clash {
    /// The innermost parts that differ: what was found, and what was expected.
    Types(Type, Type),
    Labels(Label, Label),
    /// Two polymorphic variants disagree on this tag.
    Tag(Symbol),
    Cyclic,
    /// A transition variable would leave the `fun {'a}` or `forall` that binds it.
    Escape(Label),
    /// A local or hidden type would leave its scope.
    TypeEscape(TypeId),
    /// A transition variable is free in this type.
    Open(Demand, Type),
    TooLarge,
}

/// What unification has assumed.
#[derive(Clone, Debug)]
pub enum Obligation {
    /// The type is closed only if all the labels turn out to be `?`.
    Dynamic { labels: Vec<Label>, demand: Demand, ty: Type, place: Option<Span> },
    /// A sealed type was used as the type that it stands for.
    Unsealed(TypeId),
    /// Two module types must be equivalent.
    SameSignature(TypeId, TypeId),
}

/// What matching a constructor of a GADT has told.
#[derive(Clone, Debug, Default)]
pub struct Refinement {
    pub equations: Vec<(TypeId, Type)>,
    /// Each new hidden type, with the variable of the constructor that it stands for.
    pub hidden: Vec<(Type, TypeId)>,
}

/// Small unifications, which are nearly all, do not pay for remembering pairs.
const STEPS_WITHOUT_MEMORY: u32 = 64;
const MAX_STEPS: u32 = 100 * MAX_TYPE_SIZE;

/// The unification of a constructor's result with the type that a pattern matches.
struct Refining<'a> {
    /// The constructor's witnessed variables, and the scope of the types that they hide.
    variables: &'a [Type],
    scope: Level,
    name: &'a Symbol,
    span: Span,
    found: Refinement,
}

struct Unifier<'a> {
    types: &'a mut Types,
    steps: u32,
    equal: FxHashSet<(Type, Type)>,
    refining: Option<Refining<'a>>,
}

impl Types {
    pub fn unify(&mut self, found: Type, expected: Type) -> Result<(), Clash> {
        Unifier { types: self, steps: 0, equal: FxHashSet::default(), refining: None }.equate(found, expected)
    }

    /// Unifies a constructor's result with the matched type. An abstract type there gets an
    /// equation, which stays in force, and each of the `variables` that stays unknown a hidden type.
    pub fn refine(
        &mut self,
        (result, matched): (Type, Type),
        variables: &[Type],
        (name, span): (&Symbol, Span),
        scope: Level,
    ) -> (Refinement, Result<(), Clash>) {
        let refining = Some(Refining { variables, scope, name, span, found: Refinement::default() });
        let mut unifier = Unifier { types: self, steps: 0, equal: FxHashSet::default(), refining };
        let unified = unifier.plain_arguments(result, matched).and_then(|()| unifier.equate(result, matched));
        unifier.hide(variables);
        (unifier.refining.map(|refining| refining.found).unwrap_or_default(), unified)
    }

    pub fn unify_labels(&mut self, found: Label, expected: Label) -> Result<(), Clash> {
        let (found, expected) = (self.root(found), self.root(expected));
        let (flexible, level, other) = match (self.kind(found), self.kind(expected)) {
            _ if found == expected => return Ok(()),
            // The label that the source names survives, for the sake of messages.
            (LabelKind::Flexible(_), LabelKind::Flexible(level)) if self.written(expected).is_none() => {
                (expected, level, found)
            }
            (LabelKind::Flexible(level), _) => (found, level, expected),
            (_, LabelKind::Flexible(level)) => (expected, level, found),
            _ => return Err(Clash::Labels(found, expected)),
        };
        if matches!(self.kind(other), LabelKind::Rigid(own) if own > level) {
            return Err(Clash::Escape(other));
        }
        self.lower_label(other, level);
        self.set_kind(flexible, LabelKind::Link(other));
        Ok(())
    }

    /// What a sealed type stands for, where a file may look: an error in OCaml, and a warning here.
    pub fn unseal(&mut self, ty: Type) -> Option<Type> {
        let Node::Named(applied) = self.head(ty) else { return None };
        let declaration = self.declaration(applied.id);
        let is_open_to_view = self.dialect == Dialect::Segue && !declaration.secret && !declaration.private;
        let hidden = declaration.hidden.filter(|_| is_open_to_view)?;
        self.obligations.push(Obligation::Unsealed(applied.id));
        Some(self.reapply(&applied, hidden))
    }

    /// Makes `ty` fit for a variable of this level and demand, and gives it as it must then be spelled.
    fn confine(
        &mut self,
        ty: Type,
        level: Level,
        demand: Option<Demand>,
        variable: Option<Type>,
    ) -> Result<Type, Clash> {
        let free = self.free(ty);
        if free.size > MAX_TYPE_SIZE {
            return Err(Clash::TooLarge);
        }
        if let Some(variable) = variable
            && free.variables.contains(&variable)
            && (!free.has_variant || self.occurs_unguarded(variable, ty))
        {
            return Err(Clash::Cyclic);
        }
        for &id in free.locals.iter().filter(|_| self.dialect == Dialect::Segue).collect::<Vec<_>>() {
            // `(type a)` may leave its scope as a variable would, and is then not generalised.
            let declaration = self.declaration_mut(id);
            if declaration.role == Role::Rigid && !declaration.is_refined {
                declaration.scope = declaration.scope.min(level);
            }
        }
        if let Some(&id) = free.locals.iter().find(|&&id| self.declaration(id).scope > level) {
            let unfolded = self.unfolded(ty, level);
            let is_better = unfolded != ty && self.declaration(id).equation.is_some();
            return if is_better {
                self.confine(unfolded, level, demand, variable)
            } else {
                Err(Clash::TypeEscape(id))
            };
        }
        if let Some(demand) = demand {
            self.close(&free, ty, demand)?;
        }
        for &label in &free.labels {
            if matches!(self.kind(label), LabelKind::Rigid(own) if own > level) {
                return Err(Clash::Escape(label));
            }
            self.lower_label(label, level);
        }
        free.variables.iter().for_each(|&inner| self.lower_variable(inner, level));
        Ok(ty)
    }
}

impl Unifier<'_> {
    fn equate(&mut self, found: Type, expected: Type) -> Result<(), Clash> {
        let (left, right) = (self.types.resolve(found), self.types.resolve(expected));
        self.steps += 1;
        if left == right || (self.steps > STEPS_WITHOUT_MEMORY && !self.equal.insert((left, right))) {
            return Ok(());
        }
        if self.steps > MAX_STEPS {
            return Err(Clash::TooLarge);
        }
        segue_stack::deeper(|| self.heads((found, left), (expected, right)))
    }

    fn heads(&mut self, (found, left): (Type, Type), (expected, right): (Type, Type)) -> Result<(), Clash> {
        match (self.types.node(left).clone(), self.types.node(right).clone()) {
            (Node::Named(a), _) if let Some(actual) = self.revealed(&a) => self.equate(actual, expected),
            (_, Node::Named(b)) if let Some(actual) = self.revealed(&b) => self.equate(found, actual),
            // The variables of a constructor that is being matched give way to the others.
            (Node::Variable { level, demand }, _) if self.refining.is_some() => {
                self.bind(left, level, demand, expected)
            }
            (_, Node::Variable { level, demand }) => self.bind(right, level, demand, found),
            (Node::Variable { level, demand }, _) => self.bind(left, level, demand, expected),
            (Node::Arrow(p, a, b), Node::Arrow(q, c, d)) if p == q => self.all(&[a, b], &[c, d]),
            (Node::Tuple(a), Node::Tuple(b)) if a.len() == b.len() => self.all(&a, &b),
            (Node::Named(a), Node::Named(b))
                if a.id == b.id
                    && a.transitions.iter().map(Vec::len).eq(b.transitions.iter().map(Vec::len)) =>
            {
                self.arguments(&a, &b)
            }
            (Node::Package(a, names), Node::Package(b, others)) if names == others => {
                self.types
                    .obligations
                    .extend((a.id != b.id).then_some(Obligation::SameSignature(a.id, b.id)));
                self.all(&a.types, &b.types)
            }
            (Node::Code(a, found), Node::Code(b, expected)) => {
                self.types.unify_labels(a, b)?;
                self.equate(found, expected)
            }
            (Node::Forall(a, found), Node::Forall(b, expected)) => {
                let types = &mut *self.types;
                let rigid = types.label(LabelKind::Rigid(Level::INNERMOST), types.written(b).cloned());
                let before = types.slots.len();
                let found = types.substitute_label(found, a, vec![rigid]);
                let expected = types.substitute_label(expected, b, vec![rigid]);
                self.steps += (types.slots.len() - before) as u32;
                self.equate(found, expected)
            }
            (Node::Variant { .. }, Node::Variant { .. }) => self.rows((found, left), (expected, right)),
            _ => self.different(found, expected),
        }
    }

    fn revealed(&mut self, applied: &Applied) -> Option<Type> {
        let declaration = self.types.declaration(applied.id);
        let hidden = declaration.hidden.filter(|_| declaration.revealed)?;
        Some(self.types.reapply(applied, hidden))
    }

    fn all(&mut self, found: &[Type], expected: &[Type]) -> Result<(), Clash> {
        found.iter().zip(expected).try_for_each(|(&found, &expected)| self.equate(found, expected))
    }

    fn arguments(&mut self, found: &Applied, expected: &Applied) -> Result<(), Clash> {
        let mut labels = found.transitions.iter().flatten().zip(expected.transitions.iter().flatten());
        labels.try_for_each(|(&a, &b)| self.types.unify_labels(a, b))?;
        let declaration = self.types.declaration(found.id);
        // That two instances of an abstract type are equal says nothing of their arguments.
        if self.refining.is_some()
            && declaration.is_abstract()
            && !declaration.injective
            && !declaration.secret
        {
            return Ok(());
        }
        self.all(&found.types, &expected.types)
    }

    /// The heads differ, so one must stand for something else.
    fn different(&mut self, found: Type, expected: Type) -> Result<(), Clash> {
        let (left, right) = (self.types.refined(found), self.types.refined(expected));
        if (left, right) != (found, expected) {
            return self.equate(left, right);
        }
        if self.refining.is_some() && (self.assume(expected, found)? || self.assume(found, expected)?) {
            return Ok(());
        }
        // A signature is declared after what it seals, so the later type is the one to look through.
        let (before, ids) =
            (self.types.obligations.len(), [found, expected].map(|ty| self.types.head_id(ty)));
        let mut sides = [found, expected];
        let order = if ids[0] > ids[1] { [0, 1] } else { [1, 0] };
        if let Some((side, actual)) =
            order.into_iter().find_map(|side| Some((side, self.types.unseal(sides[side])?)))
        {
            sides[side] = actual;
            if self.equate(sides[0], sides[1]).is_ok() {
                return Ok(());
            }
            self.types.obligations.truncate(before);
        }
        Err(Clash::Types(found, expected))
    }

    /// Whether the first type is abstract, so that a pattern may find it equal to the second.
    fn assume(&mut self, abstracted: Type, other: Type) -> Result<bool, Clash> {
        let Some(id) = self.types.head_id(abstracted) else { return Ok(false) };
        let declaration = self.types.declaration(id);
        if !declaration.is_abstract() || declaration.secret {
            return Ok(false);
        }
        let takes_equation = |types: &Types, id| {
            let declaration = types.declaration(id);
            matches!(declaration.definition, Definition::Abstract)
                && !declaration.secret
                && declaration.parameters.is_empty()
                && declaration.labels.is_empty()
        };
        let is_other_abstract = self.types.head_id(other).is_some_and(|other| {
            takes_equation(self.types, other)
                && (!takes_equation(self.types, id)
                    || self.types.declaration(other).scope > self.types.declaration(id).scope)
        });
        if is_other_abstract {
            return Ok(false);
        }
        if takes_equation(self.types, id) && !self.mentions(other, id) {
            let variables = self.types.free(other).variables;
            self.hide(&variables);
            let declaration = self.types.declaration_mut(id);
            (declaration.equation, declaration.is_refined) = (Some(other), true);
            self.refining.iter_mut().for_each(|refining| refining.found.equations.push((id, other)));
        }
        Ok(true)
    }

    /// Whether an equation for `id` would be circular.
    fn mentions(&mut self, ty: Type, id: TypeId) -> bool {
        let (mut seen, mut waiting) = (FxHashSet::default(), vec![ty]);
        while let Some(ty) = waiting.pop() {
            let ty = self.types.resolve(ty);
            if seen.insert(ty) {
                let head = self.types.head_id(ty);
                if head == Some(id) {
                    return true;
                }
                waiting.extend(head.and_then(|head| self.types.declaration(head).equation));
                Types::each_part(self.types.node(ty), |part| waiting.push(part));
            }
        }
        false
    }

    /// The arguments that are variables without a witness come first, so that no equation has one.
    fn plain_arguments(&mut self, result: Type, matched: Type) -> Result<(), Clash> {
        let (Node::Named(own), Node::Named(given)) =
            (self.types.head(result), self.types.refined_head(matched))
        else {
            return Ok(());
        };
        for (&argument, &other) in own.types.iter().zip(&given.types).filter(|_| own.id == given.id) {
            if self.types.is_unknown(argument) {
                self.equate(argument, other)?;
            }
        }
        Ok(())
    }

    /// Gives a hidden type to each of these that is a witnessed variable, and still unknown.
    fn hide(&mut self, candidates: &[Type]) {
        let Some(Refining { variables, scope, name, span, found }) = &mut self.refining else { return };
        for (index, &variable) in variables.iter().enumerate() {
            if candidates.contains(&variable)
                && matches!(self.types.node(variable), Node::Variable { level, .. } if level >= scope)
            {
                let text = if index == 0 { format!("${name}") } else { format!("${name}_{index}") };
                let (id, ty) = self.types.skolem(text.into(), *span, Role::Hidden, *scope);
                self.types.slot(variable).node = Node::Link(ty);
                found.hidden.push((variable, id));
            }
        }
    }

    fn bind(&mut self, variable: Type, level: Level, demand: Option<Demand>, ty: Type) -> Result<(), Clash> {
        // The variable may outlive the signature that is being matched, and so may not name its types.
        let ty = if self.types.is_matching { Copier::new(self.types).revealing().copy(ty) } else { ty };
        let ty = self.types.confine(ty, level, demand, Some(variable))?;
        self.types.slot(variable).node = Node::Link(ty);
        Ok(())
    }

    fn rows(&mut self, (found, left): (Type, Type), (expected, right): (Type, Type)) -> Result<(), Clash> {
        let (
            Node::Variant { level: a, demand: p, row: first },
            Node::Variant { level: b, demand: q, row: second },
        ) = (self.types.node(left).clone(), self.types.node(right).clone())
        else {
            return Err(Clash::Types(found, expected));
        };
        let merged = first.merge(&second).map_err(Clash::Tag)?;
        self.steps += merged.row.tags.len() as u32 / 16;
        // An exact row may be part of a declaration, so it stays as it is.
        match (first.is_exact(), second.is_exact()) {
            (true, true) if !self.equal.insert((right, left)) => return Ok(()),
            (true, true) => {}
            (true, false) => self.bind_row(right, b, q, found)?,
            (false, true) => self.bind_row(left, a, p, expected)?,
            (false, false) => {
                let (level, demand) = (a.min(b), p.or(q));
                self.types.slot(right).node = Node::Variant { level, demand, row: Rc::new(merged.row) };
                self.bind_row(left, level, demand, right)?;
            }
        }
        merged.equal.into_iter().try_for_each(|(found, expected)| self.equate(found, expected))
    }

    fn bind_row(&mut self, row: Type, level: Level, demand: Option<Demand>, ty: Type) -> Result<(), Clash> {
        self.types.slot(row).node = Node::Link(ty);
        self.types.confine(ty, level, demand, None).map(drop)
    }
}
