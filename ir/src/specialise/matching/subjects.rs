//! The values that a match looks at. A part is read only when a test or a variable needs it, with
//! the representation that it has there: under a GADT's equations that differs from row to row.

use super::head::Step;
use crate::core::Repr;
use crate::flow::{Access, Atom, Op};
use crate::specialise::builder::Builder;
use crate::specialise::scope::Operand;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Subject(usize);

#[derive(Clone, Copy)]
enum Path {
    Given(Atom),
    Part(Subject, Step),
}

#[derive(Default)]
pub(super) struct Subjects {
    paths: Vec<Path>,
    parts: FxHashMap<(Subject, Step), Subject>,
    /// The reads that dominate the present block, and their order.
    read: FxHashMap<(Subject, Repr), Atom>,
    trail: Vec<(Subject, Repr)>,
}

impl Subjects {
    pub fn given(&mut self, operand: Operand) -> Subject {
        let (Operand::Read(atom) | Operand::Unread(atom, _)) = operand;
        self.paths.push(Path::Given(atom));
        let whole = Subject(self.paths.len() - 1);
        match operand {
            Operand::Read(_) => whole,
            Operand::Unread(_, index) => self.part(whole, Step::Field(index, Access::Variant)),
        }
    }

    pub fn part(&mut self, whole: Subject, step: Step) -> Subject {
        *self.parts.entry((whole, step)).or_insert_with(|| {
            self.paths.push(Path::Part(whole, step));
            Subject(self.paths.len() - 1)
        })
    }

    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    /// Forgets the reads since the mark.
    pub fn release(&mut self, mark: usize) {
        for key in self.trail.drain(mark..) {
            self.read.remove(&key);
        }
    }

    pub fn read(&mut self, builder: &mut Builder, subject: Subject, repr: Repr) -> Atom {
        let (whole, step) = match (self.paths[subject.0], self.read.get(&(subject, repr))) {
            (Path::Given(atom), _) | (_, Some(&atom)) => return atom,
            (Path::Part(whole, step), None) => (whole, step),
        };
        let object = segue_stack::deeper(|| self.read(builder, whole, Repr::Pointer));
        let atom = match step {
            Step::Field(index, access) => builder.emit(Op::Field(index, access), [object], repr),
            Step::Itself => object,
            Step::Element(index) => builder.emit(Op::Element, [object, Atom::Int(index.into())], repr),
            Step::Cell(index) => {
                let cell = builder.emit(Op::Field(index, Access::Product), [object], Repr::Pointer);
                builder.emit(Op::Field(0, Access::Mutable), [cell], repr)
            }
        };
        self.read.insert((subject, repr), atom);
        self.trail.push((subject, repr));
        atom
    }

    /// The subject as a field that can be read at any later time, if it is one.
    pub fn unread(&mut self, builder: &mut Builder, subject: Subject) -> Option<(Atom, u32)> {
        let Path::Part(whole, Step::Field(index, Access::Product | Access::Variant)) = self.paths[subject.0]
        else {
            return None;
        };
        Some((self.read(builder, whole, Repr::Pointer), index))
    }
}
