//! Terms: immutable trees that share their parts.

use super::name::Free;
use super::{Calculus, Name, Triangle, Type};
use crate::budget::{Budget, Counted, Limit, Limited, MAX_SIZE};
use segue_syntax::source::Span;
use std::collections::BTreeSet;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Equal,
    Add,
    Subtract,
    Multiply,
}

impl Operator {
    /// Integers wrap at 64 bits, as they do in compiled programs.
    pub fn apply<C: Calculus>(self, left: i64, right: i64) -> Kind<C> {
        match self {
            Operator::Equal => Kind::Bool(left == right),
            Operator::Add => Kind::Int(left.wrapping_add(right)),
            Operator::Subtract => Kind::Int(left.wrapping_sub(right)),
            Operator::Multiply => Kind::Int(left.wrapping_mul(right)),
        }
    }
}

/// `x : τ`. Only untyped terms and those of λⁱ may go without the type.
#[derive(Clone, Debug)]
pub struct Parameter<C: Calculus = Triangle> {
    pub name: Name,
    pub annotation: Option<Type<C>>,
    pub span: Span,
}

impl<C: Calculus> Parameter<C> {
    pub fn annotated<D: Calculus>(&self, annotation: Option<Type<D>>) -> Parameter<D> {
        Parameter { name: self.name.clone(), annotation, span: self.span }
    }
}

#[derive(Clone, Debug)]
pub enum Kind<C: Calculus> {
    Var(Name),
    Int(i64),
    Bool(bool),
    Operation(Operator, Term<C>, Term<C>),
    If(Term<C>, Term<C>, Term<C>),
    Fix(Parameter<C>, Term<C>),
    Abs(Parameter<C>, Term<C>),
    App(Term<C>, Term<C>),
    Form(C::Form, Term<C>),
}

impl<C: Calculus> Kind<C> {
    fn children(&self) -> impl Iterator<Item = &Term<C>> {
        let children = match self {
            Kind::Var(_) | Kind::Int(_) | Kind::Bool(_) => [None, None, None],
            Kind::Fix(_, body) | Kind::Abs(_, body) | Kind::Form(_, body) => [Some(body), None, None],
            Kind::Operation(_, left, right) | Kind::App(left, right) => [Some(left), Some(right), None],
            Kind::If(condition, then, otherwise) => [Some(condition), Some(then), Some(otherwise)],
        };
        children.into_iter().flatten()
    }
}

#[derive(Clone, Debug)]
pub struct Term<C: Calculus = Triangle>(Rc<Node<C>>);

#[derive(Debug)]
struct Node<C: Calculus> {
    kind: Kind<C>,
    span: Span,
    size: usize,
    _counted: Counted,
}

impl<C: Calculus> Term<C> {
    pub fn new(span: Span, kind: Kind<C>) -> Term<C> {
        let own = match &kind {
            Kind::Fix(parameter, _) | Kind::Abs(parameter, _) => {
                parameter.annotation.as_ref().map_or(0, Type::size).saturating_add(1)
            }
            Kind::Form(form, _) => C::weight(form),
            _ => 1,
        };
        let size = kind.children().map(Term::size).fold(own, usize::saturating_add);
        Term(Rc::new(Node { kind, span, size, _counted: Counted::new() }))
    }

    /// A variable that stands nowhere in the source.
    pub fn var(name: &Name) -> Term<C> {
        Term::new(Span::default(), Kind::Var(name.clone()))
    }

    /// `λx:τ. self`.
    pub fn abstracted(self, name: &Name, ty: Type<C>) -> Term<C> {
        let parameter = Parameter { name: name.clone(), annotation: Some(ty), span: self.span() };
        Term::new(self.span(), Kind::Abs(parameter, self))
    }

    pub fn applied_to(self, argument: Term<C>) -> Term<C> {
        Term::new(self.span(), Kind::App(self, argument))
    }

    pub fn under(self, form: C::Form) -> Term<C> {
        Term::new(self.span(), Kind::Form(form, self))
    }

    /// Another term, at the place of this one in the source.
    pub fn replaced<D: Calculus>(&self, kind: Kind<D>) -> Term<D> {
        Term::new(self.span(), kind)
    }

    pub fn kind(&self) -> &Kind<C> {
        &self.0.kind
    }

    pub fn span(&self) -> Span {
        self.0.span
    }

    /// The number of nodes, those of annotations included, with shared ones counted each time.
    pub fn size(&self) -> usize {
        self.0.size
    }

    pub fn within_limit(self) -> Limited<Term<C>> {
        if self.size() > MAX_SIZE { Err(Limit::Size) } else { Ok(self) }
    }

    /// The direct subterms, from left to right.
    pub fn children(&self) -> impl Iterator<Item = &Term<C>> {
        self.kind().children()
    }

    /// Whether this term or one inside it is `wanted`.
    pub fn contains(&self, wanted: &impl Fn(&Kind<C>) -> bool) -> bool {
        wanted(self.kind()) || self.children().any(|child| child.contains(wanted))
    }

    /// The same constructor around new subterms, made from left to right.
    pub fn map_children<E>(&self, mut map: impl FnMut(&Term<C>) -> Result<Term<C>, E>) -> Result<Term<C>, E> {
        let mut made = [None, None, None];
        let mut changed = false;
        for (slot, child) in made.iter_mut().zip(self.children()) {
            changed |= !Rc::ptr_eq(&slot.insert(map(child)?).0, &child.0);
        }
        Ok(if changed { self.with_children(made) } else { self.clone() })
    }

    /// Kept out of line so that the frames of the recursive passes stay small.
    #[inline(never)]
    fn with_children(&self, children: [Option<Term<C>>; 3]) -> Term<C> {
        self.replaced(match (self.kind(), children) {
            (Kind::Operation(operator, ..), [Some(left), Some(right), _]) => {
                Kind::Operation(*operator, left, right)
            }
            (Kind::If(..), [Some(condition), Some(then), Some(otherwise)]) => {
                Kind::If(condition, then, otherwise)
            }
            (Kind::Fix(parameter, _), [Some(body), ..]) => Kind::Fix(parameter.clone(), body),
            (Kind::Abs(parameter, _), [Some(body), ..]) => Kind::Abs(parameter.clone(), body),
            (Kind::App(..), [Some(function), Some(argument), _]) => Kind::App(function, argument),
            (Kind::Form(form, _), [Some(body), ..]) => Kind::Form(form.clone(), body),
            (leaf, _) => leaf.clone(),
        })
    }

    /// The same term in another calculus, given what annotations and forms become. Both callbacks
    /// are called in the order of the source.
    pub fn translate<D: Calculus, S, E>(
        &self,
        state: &mut S,
        annotation: AnnotationTranslation<C, D, S, E>,
        form: FormTranslation<C, D, S, E>,
    ) -> Result<Term<D>, E> {
        let inner = |state: &mut S, term: &Term<C>| term.translate(state, annotation, form);
        Ok(self.replaced(match self.kind() {
            Kind::Var(name) => Kind::Var(name.clone()),
            Kind::Int(value) => Kind::Int(*value),
            Kind::Bool(value) => Kind::Bool(*value),
            Kind::Operation(operator, left, right) => {
                Kind::Operation(*operator, inner(state, left)?, inner(state, right)?)
            }
            Kind::If(condition, then, otherwise) => {
                Kind::If(inner(state, condition)?, inner(state, then)?, inner(state, otherwise)?)
            }
            Kind::Fix(parameter, body) => {
                Kind::Fix(parameter.annotated(annotation(state, parameter)?), inner(state, body)?)
            }
            Kind::Abs(parameter, body) => {
                Kind::Abs(parameter.annotated(annotation(state, parameter)?), inner(state, body)?)
            }
            Kind::App(function, argument) => Kind::App(inner(state, function)?, inner(state, argument)?),
            Kind::Form(own, body) => return form(state, self.span(), own, body),
        }))
    }

    pub fn free_names(&self, budget: &Budget) -> Limited<BTreeSet<Name>> {
        fn visit<C: Calculus>(term: &Term<C>, free: &mut Free<Name>) {
            match term.kind() {
                Kind::Var(name) => free.mention(name),
                Kind::Fix(parameter, body) | Kind::Abs(parameter, body) => {
                    free.under(&parameter.name, |free| visit(body, free));
                }
                _ => term.children().for_each(|child| visit(child, free)),
            }
        }
        budget.charge(self.size())?;
        let mut free = Free::new();
        visit(self, &mut free);
        Ok(free.found)
    }

    /// How often `name` occurs free.
    pub fn occurrences(&self, name: &Name, budget: &Budget) -> Limited<usize> {
        budget.charge(1)?;
        match self.kind() {
            Kind::Var(found) => Ok(usize::from(found == name)),
            Kind::Fix(parameter, _) | Kind::Abs(parameter, _) if parameter.name == *name => Ok(0),
            _ => self.children().try_fold(0, |sum, child| Ok(sum + child.occurrences(name, budget)?)),
        }
    }
}

type AnnotationTranslation<C, D, S, E> = fn(&mut S, &Parameter<C>) -> Result<Option<Type<D>>, E>;
type FormTranslation<C, D, S, E> = fn(&mut S, Span, &<C as Calculus>::Form, &Term<C>) -> Result<Term<D>, E>;
