//! The one pipeline from core to machine code, for build time and run time alike.

use crate::error::Error;
use segue_backend::abi::MAX_SLOTS;
use segue_backend::{Compiler, Listing, VectorWidth, has_float_instructions};
use segue_ir::core::{Declarations, GlobalId, GlobalKind, NameSupply, Position, Repr, Symbol};
use segue_ir::flow::{
    Declared, FuncId, Function, Instance, Linkage, Optimised, Signature, Site, SiteId, Static, StaticId,
    Table, World,
};
use segue_ir::optimise::optimise;
use segue_ir::settle::Settled;
use segue_ir::specialise::{Source, specialise};
use serde::{Deserialize, Serialize};
use std::rc::Rc;

/// What it takes to load and run a module.
#[derive(Serialize, Deserialize)]
pub struct Package {
    pub object: segue_backend::Object,
    /// For a newer processor, with its code.
    pub alternative: Option<(segue_backend::Object, Vec<u8>)>,
    pub entry: FuncId,
    pub function_count: usize,
    pub static_count: usize,
    /// Each refers only to earlier ones.
    pub statics: Vec<(StaticId, Static)>,
    pub imports: Vec<(FuncId, u64)>,
    /// The existing objects that the module holds.
    pub addresses: Vec<u64>,
}

impl Package {
    /// Chooses the code for this processor. The alternative uses AVX, so a cap on vectors rules it out.
    pub fn adapt(&mut self, widest: VectorWidth) {
        let suits = widest >= VectorWidth::Bits256 && has_float_instructions();
        if let Some((object, code)) = self.alternative.take().filter(|_| suits) {
            self.object = segue_backend::Object { code, ..object };
        }
        self.object.choose_kernels(widest);
    }
}

/// What only later compilations and messages need of a module.
#[derive(Default, Serialize, Deserialize)]
pub struct Knowledge {
    pub sites: Table<SiteId, Site>,
    pub quotes: Vec<(SiteId, Position)>,
    /// In the order of the object's functions.
    pub functions: Vec<Retained>,
    pub instances: Vec<(Instance, FuncId)>,
}

#[derive(Serialize, Deserialize)]
pub struct Retained {
    pub name: Symbol,
    pub position: Position,
    pub signature: Signature,
    pub body: Option<Rc<Function>>,
}

pub struct Compiled {
    pub package: Package,
    pub knowledge: Knowledge,
    /// Empty unless one was asked for.
    pub listing: String,
}

/// A module with more values than this has taken enough memory for its phases to hand it back.
const LARGE: usize = 4000;

pub enum Input<'a> {
    Kept(Source<'a>),
    /// It is freed as soon as it has been read.
    Generated(Settled),
}

pub fn compile(
    input: Input,
    declarations: &Declarations,
    world: &dyn World,
    names: &mut NameSupply,
    compiler: &mut Compiler,
    listing: Option<Listing>,
) -> Result<Compiled, Error> {
    let source = match &input {
        Input::Kept(source) => *source,
        Input::Generated(settled) => Source::Expression(&settled.expr, settled.free_dynamic_names),
    };
    let (module, entry) = specialise(source, declarations, world, names).map_err(Error::Refused)?;
    drop(input);
    let bodies = module.functions.values().filter_map(|declared| declared.body.as_ref());
    if bodies.map(|body| body.values.len()).sum::<usize>() > LARGE {
        segue_stack::release();
    }
    let optimised = optimise(module, entry, declarations, world);
    let (object, listing) =
        compiler.compile(&optimised, declarations, listing).map_err(|error| Error::Internal(error.0))?;
    let alternative =
        compiler.alternative(&optimised, declarations).map_err(|error| Error::Internal(error.0))?;
    let (mut package, knowledge) = divide(optimised, object);
    package.alternative = alternative.map(|mut object| {
        let code = std::mem::take(&mut object.code);
        (object, code)
    });
    Ok(Compiled { package, knowledge, listing })
}

fn divide(optimised: Optimised, object: segue_backend::Object) -> (Package, Knowledge) {
    let Optimised { module, entry, functions, statics, addresses, .. } = optimised;
    let retain = |&(id, _): &(FuncId, _)| {
        let Declared { name, position, signature, inlinable, .. } = &module.functions[id];
        Retained { name: name.clone(), position: *position, signature: *signature, body: inlinable.clone() }
    };
    let is_compiled = |id: &FuncId| object.functions.binary_search_by_key(id, |(id, _)| *id).is_ok();
    let import = |id: FuncId| {
        if let Linkage::Imported(address) = module.functions[id].linkage { Some((id, address)) } else { None }
    };
    let retained = object.functions.iter().map(retain).collect();
    let imports = functions.into_iter().filter_map(import).collect();
    let mut instances: Vec<_> = module.instances.into_iter().filter(|(_, id)| is_compiled(id)).collect();
    instances.sort_unstable_by_key(|(_, id)| *id);
    let package = Package {
        object,
        alternative: None,
        entry,
        function_count: module.functions.len(),
        static_count: module.statics.len(),
        statics: statics.into_iter().map(|id| (id, module.statics[id].clone())).collect(),
        imports,
        addresses,
    };
    (package, Knowledge { sites: module.sites, quotes: module.quotes, functions: retained, instances })
}

/// The top-level values that the collector must scan.
pub fn pointer_slots(declarations: &Declarations) -> Result<Vec<GlobalId>, Error> {
    if let Some(first) = declarations.globals.get(MAX_SLOTS) {
        return Err(Error::TooManyDefinitions(first.name.to_string()));
    }
    let globals = declarations.globals.iter().zip((0..).map(GlobalId));
    let slots = globals.filter(|(global, _)| {
        matches!(global.kind, GlobalKind::Slot) && global.shape.repr() == Repr::Pointer
    });
    Ok(slots.map(|(_, id)| id).collect())
}
