//! The types that generated programs use, and the substitutions on them.

use fastrand::Rng;
use std::fmt::{self, Display};

/// A transition variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Label {
    pub number: u32,
    /// The program leaves this one to inference, so it can never stand in braces.
    pub is_inferred: bool,
    /// Bound inside the code that the program prints.
    pub is_printed: bool,
}

/// `{'a 'b}`, or nothing for an inferred variable.
pub fn braces(labels: &[Label]) -> String {
    if labels.iter().any(|label| label.is_inferred) {
        return String::new();
    }
    let names: Vec<_> = labels.iter().map(|label| format!("'s{}", label.number)).collect();
    format!("{{{}}}", names.join(" "))
}

/// The type constructors of one parameter. `holder` is a record with a mutable counter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Container {
    List,
    Option,
    Holder,
    Ref,
    Array,
}

impl Container {
    pub fn is_storage(self) -> bool {
        matches!(self, Container::Ref | Container::Array)
    }
}

/// A type that is known only through its values `zero`, `step` and `show`.
#[derive(Clone, Debug, PartialEq)]
pub struct Abstract {
    /// What comes before their names, and before `t`.
    pub prefix: String,
    pub stage: Vec<Label>,
}

/// `Colour`, `Shape`, `Point` and `Partial` are declared in the prelude.
#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Int,
    Bool,
    Unit,
    Float,
    Char,
    String,
    Colour,
    Shape,
    Point,
    Partial(Vec<Label>),
    Abstract(Abstract),
    Of(Container, Box<Type>),
    Tuple(Vec<Type>),
    Arrow(Box<Type>, Box<Type>),
    Code(Label, Box<Type>),
    Forall(Label, Box<Type>),
}

impl Type {
    pub fn arrow(parameter: &Type, result: &Type) -> Type {
        Type::Arrow(Box::new(parameter.clone()), Box::new(result.clone()))
    }

    pub fn code(labels: &[Label], inner: &Type) -> Type {
        labels.iter().rev().fold(inner.clone(), |inner, label| Type::Code(*label, Box::new(inner)))
    }

    pub fn inside(&self, container: Container) -> Type {
        Type::Of(container, Box::new(self.clone()))
    }

    fn children(&self) -> Vec<&Type> {
        match self {
            Type::Of(_, inner) | Type::Code(_, inner) | Type::Forall(_, inner) => vec![inner],
            Type::Tuple(items) => items.iter().collect(),
            Type::Arrow(parameter, result) => vec![parameter, result],
            _ => Vec::new(),
        }
    }

    fn map(&self, mut change: impl FnMut(&Type) -> Type) -> Type {
        match self {
            Type::Of(container, inner) => change(inner).inside(*container),
            Type::Code(label, inner) => Type::Code(*label, Box::new(change(inner))),
            Type::Forall(label, inner) => Type::Forall(*label, Box::new(change(inner))),
            Type::Tuple(items) => Type::Tuple(items.iter().map(change).collect()),
            Type::Arrow(parameter, result) => Type::arrow(&change(parameter), &change(result)),
            _ => self.clone(),
        }
    }

    pub fn free_labels(&self) -> Vec<Label> {
        let mut labels: Vec<_> = self.children().iter().flat_map(|child| child.free_labels()).collect();
        match self {
            Type::Code(label, _) => labels.push(*label),
            Type::Partial(own) => labels.extend(own),
            Type::Forall(bound, _) => labels.retain(|label| label != bound),
            _ => {}
        }
        labels
    }

    pub fn is_closed(&self) -> bool {
        self.free_labels().is_empty()
    }

    /// Holds no function and no code, so it can be compared, and cannot tie a knot through a cell.
    pub fn is_data(&self) -> bool {
        !matches!(self, Type::Arrow(..) | Type::Code(..) | Type::Forall(..) | Type::Partial(_))
            && self.children().into_iter().all(Type::is_data)
    }

    pub fn has_literals(&self) -> bool {
        matches!(self, Type::Int | Type::Bool | Type::Unit | Type::Float | Type::Char | Type::String)
    }

    /// `self[from := to]`. A `forall` never binds a label that terms use, so nothing is captured.
    pub fn substitute(&self, from: Label, to: &[Label]) -> Type {
        match self {
            Type::Code(label, inner) if *label == from => Type::code(to, &inner.substitute(from, to)),
            Type::Forall(label, _) if *label == from => self.clone(),
            Type::Partial(labels) => Type::Partial(
                labels
                    .iter()
                    .flat_map(|label| if *label == from { to } else { std::slice::from_ref(label) })
                    .copied()
                    .collect(),
            ),
            _ => self.map(|child| child.substitute(from, to)),
        }
    }

    /// Some type that gives `self` under `[label := transition]`.
    pub fn abstracted(&self, label: Label, transition: &[Label], random: &mut Rng) -> Type {
        let unquoted = transition.iter().try_fold(self, |rest, expected| match rest {
            Type::Code(found, inner) if found == expected => Some(&**inner),
            _ => None,
        });
        let is_taken = random.f64() < if transition.is_empty() { 0.45 } else { 0.85 };
        let mut inside = |outer: &Type| match outer {
            Type::Of(container, _) if container.is_storage() => outer.clone(),
            Type::Partial(labels) if labels == transition => Type::Partial(vec![label]),
            _ => outer.map(|child| child.abstracted(label, transition, random)),
        };
        match unquoted {
            Some(rest) if is_taken => Type::code(&[label], &inside(rest)),
            _ => inside(self),
        }
    }

    /// Equality up to the names that `forall` binds.
    pub fn is(&self, other: &Type) -> bool {
        match (self, other) {
            (Type::Forall(left, first), Type::Forall(right, second)) => {
                first.is(&second.substitute(*right, &[*left]))
            }
            _ => {
                let heads_agree = self.map(|_| Type::Unit) == other.map(|_| Type::Unit);
                heads_agree
                    && self.children().iter().zip(other.children()).all(|(left, right)| left.is(right))
            }
        }
    }
}

impl Display for Type {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Type::Abstract(hidden) => write!(formatter, "{}t", hidden.prefix),
            Type::Partial(labels) => write!(formatter, "partial{}", braces(labels)),
            Type::Of(container, inner) => {
                write!(formatter, "{inner} {}", format!("{container:?}").to_lowercase())
            }
            Type::Tuple(items) => {
                write!(formatter, "({})", items.iter().map(Type::to_string).collect::<Vec<_>>().join(" * "))
            }
            Type::Arrow(parameter, result) => write!(formatter, "({parameter} -> {result})"),
            Type::Code(label, inner) => write!(formatter, "{inner} code{}", braces(&[*label])),
            Type::Forall(label, inner) => write!(formatter, "(forall {}. {inner})", braces(&[*label])),
            _ => formatter.write_str(&format!("{self:?}").to_lowercase()),
        }
    }
}
