//! Hidden types: what is known of their representations at the present point of the code.
//!
//! The representation of a hidden type is a fact of run time, held in its *witness*. Nothing is
//! copied where the type is bound. The witness is tested around the smallest expression that needs
//! the answer, and that expression alone is compiled once for each answer. Until then a value of
//! the type stays in the object that holds it.

use crate::core::{Base, Class, Name, Repr, Shape};

/// A hidden type, and how many arguments it takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Undecided {
    pub name: Name,
    pub parameters: usize,
}

/// What a shape is, once the decided types at its head are replaced.
#[derive(Clone, Copy)]
pub(super) enum Head<'s> {
    Known(Repr, &'s Base),
    /// The shape is a hidden type with its arguments.
    Hidden(Undecided, &'s Shape),
    /// A type of generated code, of which this stage has no values.
    Later,
}

#[derive(Clone)]
enum Fact {
    Decided(Name, Class),
    Equal(Shape, Shape),
}

/// The tests of witnesses and of GADT constructors that control has passed.
#[derive(Default)]
pub(super) struct Facts(Vec<Fact>);

/// Whether a name is a hidden type of this stage and, if so, what its binding says of its class.
pub(super) type Lookup<'a> = &'a dyn Fn(Name) -> Option<Option<Class>>;

impl Facts {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn truncate(&mut self, length: usize) {
        self.0.truncate(length);
    }

    pub fn split_off(&mut self, length: usize) -> Facts {
        Facts(self.0.split_off(length.min(self.0.len())))
    }

    pub fn append(&mut self, later: Facts) {
        self.0.extend(later.0);
    }

    pub fn decide(&mut self, name: Name, class: Class) {
        self.0.push(Fact::Decided(name, class));
    }

    pub fn equate(&mut self, left: &Shape, right: &Shape) {
        self.0.push(Fact::Equal(left.clone(), right.clone()));
    }

    pub fn class(&self, name: Name) -> Option<Class> {
        self.0.iter().rev().find_map(|fact| match fact {
            Fact::Decided(decided, class) if *decided == name => Some(*class),
            _ => None,
        })
    }

    pub fn head<'s>(&self, mut shape: &'s Shape, lookup: Lookup) -> Head<'s> {
        loop {
            let Some((name, arguments)) = shape.head_variable() else {
                return Head::Known(shape.repr(), &shape.base);
            };
            let Some(bound) = lookup(name) else { return Head::Later };
            match bound.or_else(|| self.class(name)) {
                Some(Class::Fixed(repr)) => return Head::Known(repr, &shape.base),
                Some(Class::Parameter(position)) => match arguments.get(position as usize) {
                    Some(argument) => shape = argument,
                    None => return Head::Later,
                },
                None => return Head::Hidden(Undecided { name, parameters: arguments.len() }, shape),
            }
        }
    }

    /// The representations that the equations give to hidden types, or `None` if they contradict
    /// each other.
    pub fn solve(&self, lookup: Lookup) -> Option<Vec<(&Shape, Repr)>> {
        let mut solved: Vec<(&Shape, Repr)> = Vec::new();
        loop {
            let before = solved.len();
            for fact in &self.0 {
                let Fact::Equal(left, right) = fact else { continue };
                let sides = [left, right].map(|side| match self.head(side, lookup) {
                    head @ Head::Hidden(_, term) => solved
                        .iter()
                        .find(|(known, _)| *known == term)
                        .map_or(head, |(_, repr)| Head::Known(*repr, &term.base)),
                    head => head,
                });
                match sides {
                    [Head::Known(left, _), Head::Known(right, _)] if left != right => return None,
                    [Head::Known(Repr::Int, Base::Marker(left)), Head::Known(_, Base::Marker(right))]
                        if left != right =>
                    {
                        return None;
                    }
                    [Head::Known(repr, _), Head::Hidden(_, term)]
                    | [Head::Hidden(_, term), Head::Known(repr, _)] => solved.push((term, repr)),
                    _ => {}
                }
            }
            if solved.len() == before {
                return Some(solved);
            }
        }
    }
}
