//! Where a row goes when it has matched: the body of its case, or the rest of an enclosing row.

use super::row::Row;
use super::subjects::{Subject, Subjects};
use crate::core::{Binder, Expr, Name, Pattern, Repr};
use crate::flow::{Atom, Edge};
use crate::specialise::builder::Builder;
use crate::specialise::scope::{Binding, Operand};
use crate::specialise::witness::{Context, boxed};
use rustc_hash::FxHashMap;

pub(in crate::specialise) struct Goal<'p> {
    pattern: &'p Pattern,
    pub(super) guard: Option<&'p Expr>,
    pub(super) binders: Vec<&'p Binder>,
    /// The hidden types that every alternative binds.
    witnesses: Vec<Name>,
    has_alternatives: bool,
    /// For each binder of an undecided type, which field of the atom that it is given holds it.
    fields: Vec<Option<u32>>,
    /// Each carries the witnesses, and then an atom for each binder.
    edges: Vec<Edge>,
}

impl<'p> Goal<'p> {
    pub(super) fn new(pattern: &'p Pattern, guard: Option<&'p Expr>) -> Goal<'p> {
        let (mut binders, mut witnesses, mut has_alternatives) = (Vec::new(), Vec::new(), false);
        pattern.each_binder(&mut |binder| binders.push(binder));
        pattern.each_certain(&mut |part| match part {
            Pattern::Witness { name, .. } => witnesses.push(*name),
            Pattern::Or(..) => has_alternatives = true,
            _ => {}
        });
        Goal { pattern, guard, binders, witnesses, has_alternatives, fields: Vec::new(), edges: Vec::new() }
    }

    /// Gives whether the equations of the pattern can hold.
    fn assume(&self, context: &mut impl Context) -> bool {
        let mut holds = true;
        self.pattern.each_certain(&mut |part| {
            if let Pattern::Assuming(_, equations) = part {
                holds &= context.scope().assume(equations);
            }
        });
        holds
    }

    /// Reads what an edge from this row must carry. The pattern's equations are left in force.
    pub(super) fn collect(
        &mut self,
        context: &mut impl Context,
        subjects: &mut Subjects,
        row: &Row,
    ) -> Option<Vec<Atom>> {
        let witnesses = bind_witnesses(context, subjects, row);
        let mut atoms: Vec<Atom> = self.witnesses.iter().map(|name| witnesses[name]).collect();
        if !self.assume(context) {
            return None;
        }
        let bound: FxHashMap<Name, Subject> =
            row.bound.iter().map(|(binder, subject)| (binder.name, *subject)).collect();
        self.fields.clear();
        for binder in &self.binders {
            let subject = bound[&binder.name];
            let (atom, field) = match context.scope().repr(&binder.shape) {
                Ok(repr) => (subjects.read(context.builder(), subject, repr), None),
                // Alternatives may find the value in different fields.
                Err(_) => {
                    match subjects.unread(context.builder(), subject).filter(|_| !self.has_alternatives) {
                        Some((object, index)) => (object, Some(index)),
                        None => {
                            let object = boxed(context, &binder.shape, &mut |context, repr| {
                                let mark = subjects.mark();
                                let value = subjects.read(context.builder(), subject, repr);
                                subjects.release(mark);
                                Some(value)
                            });
                            (object?, Some(0))
                        }
                    }
                }
            };
            atoms.push(atom);
            self.fields.push(field);
        }
        Some(atoms)
    }

    pub(super) fn add_edge(&mut self, edge: Edge) {
        self.edges.push(edge);
    }

    pub(super) fn join(&mut self, builder: &mut Builder) -> Option<Vec<Atom>> {
        builder.join(std::mem::take(&mut self.edges))
    }

    /// The value of each binder, given the atoms of an edge.
    pub(super) fn operands(&self, atoms: &[Atom]) -> impl Iterator<Item = (&'p Binder, Operand)> {
        let operands = atoms[self.witnesses.len()..].iter().zip(&self.fields);
        let operands = operands
            .map(|(&atom, field)| field.map_or(Operand::Read(atom), |index| Operand::Unread(atom, index)));
        self.binders.iter().copied().zip(operands)
    }

    pub(super) fn bind(&self, context: &mut impl Context, atoms: &[Atom]) {
        let (builder, scope) = context.parts();
        for (&name, &atom) in self.witnesses.iter().zip(atoms) {
            scope.insert(name, Binding::Hidden(builder.local(atom), None));
        }
        self.operands(atoms).for_each(|(binder, operand)| scope.bind(builder, binder, operand));
    }

    /// Goes on where the case has matched, with its names bound and its equations in force.
    pub fn arrive(mut self, context: &mut impl Context) -> Option<()> {
        let atoms = self.join(context.builder())?;
        self.bind(context, &atoms);
        self.assume(context).then_some(())
    }
}

/// Binds the hidden types that the row has met so far.
pub(super) fn bind_witnesses(
    context: &mut impl Context,
    subjects: &mut Subjects,
    row: &Row,
) -> FxHashMap<Name, Atom> {
    let (builder, scope) = context.parts();
    let bind = |&(name, subject): &(Name, Subject)| {
        let atom = subjects.read(builder, subject, Repr::Int);
        scope.insert(name, Binding::Hidden(builder.local(atom), None));
        (name, atom)
    };
    row.witnesses.iter().map(bind).collect()
}
