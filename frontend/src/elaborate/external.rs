//! Functions of C. Each has a slot for its address, which is filled before the program starts.

use super::Elaborator;
use crate::typed::CFunction;
use segue_ir::core::{Base, External, ExternalId, GlobalKind, Literal, Pattern, Primitive, Shape, Statement};

impl Elaborator<'_> {
    pub(super) fn c_function(&mut self, function: &CFunction) -> Primitive {
        let CFunction { library, symbol, span, parameters, result, is_pure } = function;
        self.span = *span;
        let (shape, names) = (Shape::of(Base::Int), [library.clone(), symbol.as_bytes().into()]);
        let names = names.map(|name| self.literal(Literal::String(name))).into();
        let value = self.primitive((Primitive::C_SYMBOL, "external"), names, shape.clone(), Vec::new());
        let pattern = Pattern::Bind(self.binder(symbol.clone(), shape.clone()));
        let address = self.new_global(symbol.clone(), shape, GlobalKind::Slot);
        self.sink.lookups.push(Statement { pattern, value, slots: vec![address] });
        let externals = &mut self.emitted.declarations.externals;
        externals.push(External {
            address,
            parameters: parameters.clone(),
            result: *result,
            is_pure: *is_pure,
        });
        Primitive::External(ExternalId(externals.len() as u32 - 1))
    }

    /// Puts the search for each C function declared so far before `statements`.
    pub fn start_with_lookups(&mut self, statements: &mut Vec<Statement>) {
        statements.splice(0..0, self.sink.lookups.drain(..));
    }
}
