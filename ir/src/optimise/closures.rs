//! Finds the function behind a closure: from what is known of objects, or from what a copy of a function
//! assumes of its arguments.

use super::builder::Builder;
use super::known::{Known, environment};
use super::summary::{Path, Summary};
use crate::flow::{Atom, FuncId, Kind, Op, field};

/// Which closure each of some parameters holds.
pub(super) type Assumptions = Vec<(Path, FuncId)>;

pub(super) struct Closures<'c, 'a> {
    pub body: &'c Builder,
    pub known: &'c mut Known<'a>,
    pub assumptions: &'c [(Path, FuncId)],
}

impl Closures<'_, '_> {
    /// If the closure of an application is known, takes it off the operands, puts the arguments of
    /// partial applications in front, and gives the function with its closure.
    pub fn unwrap_partial(&mut self, operands: &mut Vec<Atom>) -> Option<(FuncId, Atom)> {
        let mut closure = *operands.last()?;
        let mut earlier = Vec::new();
        loop {
            let (function, argument) = match self.body.definition(closure) {
                Some((Op::Partial, &[function, argument])) => (function, argument),
                _ if matches!(self.known.header(self.body, closure), Some((Kind::Partial, _))) => (
                    self.known.field(self.body, closure, field::PARTIAL_FUNCTION)?,
                    self.known.field(self.body, closure, field::PARTIAL_ARGUMENT)?,
                ),
                _ => break,
            };
            earlier.push(argument);
            closure = function;
        }
        let id = self.function_at(closure, &[])?;
        operands.pop();
        operands.splice(..0, earlier.into_iter().rev());
        Some((id, closure))
    }

    /// What a call with these operands knows of the closures that its callee applies.
    pub fn of_arguments(&mut self, callee: &Summary, operands: &[Atom]) -> Assumptions {
        let known =
            |path: &Path| Some((path.clone(), self.function_at(operands[path.parameter], &path.fields)?));
        callee.applied.iter().filter_map(known).collect()
    }

    /// The function of the closure that these fields lead to from `object`.
    fn function_at(&mut self, mut object: Atom, mut fields: &[u32]) -> Option<FuncId> {
        let body = self.body;
        while let [index, rest @ ..] = fields
            && let Some(field) = self.known.field(body, environment(body, object), *index)
        {
            (object, fields) = (field, rest);
        }
        if let Some(id) = fields.is_empty().then(|| self.known.function(body, object)).flatten() {
            return Some(id);
        }
        self.assumptions.first()?;
        let path = Path::of(object, fields, body.function().parameters(), |atom| body.definition(atom))?;
        self.assumptions.iter().find(|(assumed, _)| *assumed == path).map(|&(_, id)| id)
    }
}
