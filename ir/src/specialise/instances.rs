//! The instances of top-level definitions: each is declared at its first use, and built later.

use crate::core::{Arguments, Declarations, GlobalId};
use crate::flow::{FuncId, Instance, Linkage, Module, Signature, World};

pub(super) struct Request {
    pub global: GlobalId,
    /// With their names numbered from 0.
    pub arguments: Arguments,
    /// How many hidden parameters the function has.
    pub hidden: usize,
    /// How many of the definition's lambdas give the function parameters, after the hidden ones.
    pub layers: usize,
}

pub(super) struct Instances<'a> {
    declarations: &'a Declarations,
    world: &'a dyn World,
    pending: Vec<(FuncId, Request)>,
}

impl<'a> Instances<'a> {
    pub fn new(declarations: &'a Declarations, world: &'a dyn World) -> Self {
        Instances { declarations, world, pending: Vec::new() }
    }

    /// Finds the function in this module or in the running program, or else declares it.
    pub fn function(&mut self, module: &mut Module, request: Request) -> FuncId {
        let Request { global, ref arguments, hidden, layers } = request;
        let kind = if hidden > 0 && layers > 0 { Instance::Saturated } else { Instance::Global };
        let instance = kind(global, arguments.clone());
        module.find(&instance, self.world).unwrap_or_else(|| {
            let signature = Signature { arity: (hidden + layers) as u16, takes_closure: false };
            let id =
                module.declare(self.declarations.global(global).name.clone(), signature, Linkage::TopLevel);
            module.instances.insert(instance, id);
            self.pending.push((id, request));
            id
        })
    }

    /// An instance that has been declared and not yet built.
    pub fn next(&mut self) -> Option<(FuncId, Request)> {
        self.pending.pop()
    }
}
