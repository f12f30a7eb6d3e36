//! Runs Cranelift over a module's functions, and lays them out as one [`Object`].

use crate::checks::{self, Check};
use crate::listing::{self, Listing};
use crate::lower::{self, Environment};
use crate::object::{Object, Relocation, Roots};
use crate::target::{Cpu, Error};
use crate::target::{MAX_OPTIMISED_SIZE, Targets};
use crate::vector::{self, Kernels, VectorWidth};
use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{ExternalName, UserExternalName};
use cranelift_codegen::{Context, FinalizedRelocTarget};
use cranelift_frontend::FunctionBuilderContext;
use segue_ir::core::Declarations;
use segue_ir::flow::{
    Atom, Block, CallerId, Exit, FuncId, Function, Instance, KernelId, Linkage, Module, Op, Optimised,
    Origin, StaticId, Table, Unary,
};
use std::sync::atomic::{AtomicUsize, Ordering};

/// A module smaller than this is compiled before another thread could start.
const PARALLEL_SIZE: usize = 400;
const MAX_THREADS: usize = 8;

const FUNCTION_ALIGNMENT: usize = 32;
const BREAKPOINT: u8 = 0xcc;

/// One function's code, with offsets from its own start.
struct Piece {
    id: FuncId,
    object: Object,
    /// Offsets that refer to a function, with the addend.
    calls: Vec<(u32, FuncId, i64)>,
    clif: String,
}

/// Cranelift's buffers, kept between functions.
struct Worker {
    context: Context,
    scratch: FunctionBuilderContext,
    /// The code of a function that only returns a static. No argument is on the stack, so it suits any arity.
    constant_function: Option<Object>,
}

impl Worker {
    fn new() -> Worker {
        Worker { context: Context::new(), scratch: FunctionBuilderContext::new(), constant_function: None }
    }

    /// The entry of most generated code only returns a closure. Cranelift's fixed cost for each
    /// function would be much of a small `run`, and such entries differ only in one relocation.
    fn compile(&mut self, id: FuncId, function: &Function, job: &Job) -> Result<Piece, Error> {
        let Some(result) = returned_static(function).filter(|_| job.listing != Some(Listing::Clif)) else {
            return self.run_cranelift(id, function, job);
        };
        let mut object = match self.constant_function.take() {
            Some(object) => object,
            None => self.run_cranelift(id, function, job)?.object,
        };
        for relocation in &mut object.relocations {
            if let Relocation::Static { target, .. } = relocation {
                *target = result;
            }
        }
        self.constant_function = Some(object.clone());
        Ok(Piece { id, object, calls: Vec::new(), clif: String::new() })
    }

    fn run_cranelift(&mut self, id: FuncId, function: &Function, job: &Job) -> Result<Piece, Error> {
        let target = job.targets.for_function(function);
        let context = &mut self.context;
        context.clear();
        let lowered =
            lower::lower(id, function, job.environment, &mut context.func, &mut self.scratch, &**target);
        if let Err(error) = context.compile(&**target, &mut ControlPlane::default()) {
            return Err(Error(format!("Cranelift refused a function: {:?}", error.inner)));
        }
        let buffer = &context.compiled_code().expect("it has just been compiled").buffer;
        let clif = if job.listing == Some(Listing::Clif) {
            context.func.display().to_string()
        } else {
            String::new()
        };
        let mut piece = Piece {
            id,
            object: Object { code: buffer.data().to_vec(), ..Object::default() },
            calls: Vec::new(),
            clif,
        };
        let object = &mut piece.object;

        let mut kernel_calls = Vec::new();
        for reloc in buffer.relocs() {
            let FinalizedRelocTarget::ExternalName(ExternalName::User(name)) = reloc.target else {
                return Err(Error(format!("unexpected relocation {reloc:?}")));
            };
            let UserExternalName { namespace, index } = context.func.params.user_named_funcs()[name];
            match reloc.kind {
                Reloc::Abs8 => object
                    .relocations
                    .push(Relocation::Static { offset: reloc.offset, target: StaticId(index) }),
                _ if namespace == lower::KERNELS => kernel_calls.push((reloc.offset, KernelId(index))),
                _ => piece.calls.push((reloc.offset, FuncId(index), reloc.addend)),
            }
        }
        let frame = buffer.frame_layout().map_or(0, |layout| layout.frame_to_fp_offset);
        for (offset, _, map) in buffer.user_stack_maps() {
            let mut distances =
                map.entries().map(|(_, above_stack_pointer)| (frame - above_stack_pointer) / 8);
            let start = object.root_lists.len() as u32;
            let roots = match lowered.whole_frame.and_then(|count| Some((count, distances.next()?))) {
                Some((count, first)) => Roots::All(first + 1 - count..first + 1),
                None => {
                    object.root_lists.extend(distances);
                    Roots::Listed(start..object.root_lists.len() as u32)
                }
            };
            object.safepoints.push((*offset, roots));
        }
        let located = buffer.get_srclocs_sorted().iter().filter(|range| !range.loc.is_default());
        let located = located.map(|range| (range.start..range.end, lowered.marks[range.loc.bits() as usize]));
        object.positions = located
            .clone()
            .filter(|(_, mark)| mark.check.is_none())
            .filter_map(|(range, mark)| Some((range, mark.origin?)))
            .collect();
        object.callers = function.callers.clone();
        let mut traps: Vec<u32> = buffer
            .traps()
            .iter()
            .filter(|trap| trap.code == lower::FAILED_CHECK)
            .map(|trap| trap.offset)
            .collect();
        traps.sort_unstable();
        let sites =
            located.filter_map(|(range, mark)| Some(Check { range, trap: mark.check?, origin: mark.origin }));
        if !checks::redirect(object, sites, &traps) {
            return Err(Error("Cranelift compiled a check in an unexpected way".to_owned()));
        }
        for (offset, id) in kernel_calls {
            job.kernels.append(id, offset, object)?;
        }
        Ok(piece)
    }

    fn drain(&mut self, job: &Job) -> Result<Vec<Piece>, Error> {
        let next = || job.functions.get(job.next.fetch_add(1, Ordering::Relaxed));
        std::iter::from_fn(next).map(|&(id, function)| self.compile(id, function, job)).collect()
    }
}

fn returned_static(function: &Function) -> Option<StaticId> {
    let Block { instructions, exit, .. } = &function.blocks[Function::ENTRY];
    match *exit {
        Exit::Return(Atom::Static(id)) if instructions.is_empty() => Some(id),
        _ => None,
    }
}

struct Job<'a> {
    targets: &'a Targets,
    environment: &'a Environment,
    kernels: Kernels<'a>,
    /// Largest first, so that threads finish together.
    functions: Vec<(FuncId, &'a Function)>,
    next: AtomicUsize,
    listing: Option<Listing>,
}

pub struct Compiler {
    targets: Targets,
    worker: Worker,
    widest: VectorWidth,
}

impl Compiler {
    pub fn new(cpu: Cpu) -> Compiler {
        Compiler { targets: Targets::new(cpu), worker: Worker::new(), widest: VectorWidth::default() }
    }

    pub fn limit_vectors(&mut self, widest: VectorWidth) {
        self.widest = widest;
    }

    /// The same module for processors that have [`crate::has_float_instructions`], if it would use them
    /// and the usual object cannot.
    pub fn alternative(
        &self,
        optimised: &Optimised,
        declarations: &Declarations,
    ) -> Result<Option<Object>, Error> {
        use Unary::{FloatCeil, FloatFloor, FloatRound, FloatTrunc};
        let gains =
            |(op, _)| matches!(op, Op::Fma | Op::Unary(FloatFloor | FloatCeil | FloatTrunc | FloatRound));
        let mut bodies =
            optimised.functions.iter().filter_map(|&id| optimised.module.functions[id].body.as_ref());
        if self.targets.cpu == Cpu::Host || !bodies.any(|body| body.operations().any(gains)) {
            return Ok(None);
        }
        let mut compiler = Compiler {
            targets: Targets::with_float_instructions(),
            worker: Worker::new(),
            widest: self.widest,
        };
        Ok(Some(compiler.compile(optimised, declarations, None)?.0))
    }

    /// Gives the object, and the listing if one was asked for.
    pub fn compile(
        &mut self,
        optimised: &Optimised,
        declarations: &Declarations,
        listing: Option<Listing>,
    ) -> Result<(Object, String), Error> {
        let module = &optimised.module;
        let helper = |(instance, &id): (&Instance, &FuncId)| {
            if let Instance::Apply(reprs) = instance { Some((reprs.clone(), id)) } else { None }
        };
        let environment = Environment {
            signatures: module.functions.values().map(|declared| declared.signature).collect(),
            apply_helpers: module.instances.iter().filter_map(helper).collect(),
            user_files: declarations.files.iter().map(|file| !file.library).collect(),
        };
        let defined = optimised
            .functions
            .iter()
            .filter(|&&id| !matches!(module.functions[id].linkage, Linkage::Imported(_)));
        let mut functions: Vec<_> =
            defined.filter_map(|&id| Some((id, module.functions[id].body.as_deref()?))).collect();
        functions.sort_by_cached_key(|(_, function)| std::cmp::Reverse(function.size()));
        let total: usize = functions.iter().map(|(_, function)| function.size() + 8).sum();
        let threads = match functions.first() {
            Some((_, largest)) if total - largest.size() > PARALLEL_SIZE => {
                std::thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS)
            }
            _ => 1,
        };

        let job = Job {
            targets: &self.targets,
            environment: &environment,
            kernels: Kernels::new(&optimised.vectorised, self.targets.cpu, self.widest),
            functions,
            next: AtomicUsize::new(0),
            listing,
        };
        let mut pieces = std::thread::scope(|scope| {
            // A thread that cannot start is no loss: this one takes its share.
            let spawn = |_| {
                std::thread::Builder::new()
                    .stack_size(64 << 20)
                    .spawn_scoped(scope, || Worker::new().drain(&job))
                    .ok()
            };
            let helpers: Vec<_> = (1..threads).filter_map(spawn).collect();
            let mut pieces = self.worker.drain(&job)?;
            for helper in helpers {
                pieces.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
            }
            Ok(pieces)
        })?;
        if total > MAX_OPTIMISED_SIZE / 8 {
            self.worker = Worker::new();
        }
        pieces.sort_unstable_by_key(|piece| piece.id);

        let object = link(&pieces, module);
        let text = match listing {
            None => String::new(),
            Some(Listing::Ir) => optimised.to_string(),
            Some(Listing::Clif) => pieces
                .iter()
                .map(|piece| format!("; {}\n{}\n", module.functions[piece.id].name, piece.clif))
                .collect(),
            Some(Listing::Loops) => vector::report(optimised, declarations, self.widest),
            Some(Listing::Asm) => listing::disassemble(&object, module),
        };
        Ok((object, text))
    }
}

fn link(pieces: &[Piece], module: &Module) -> Object {
    let mut linked = Object::default();
    let mut starts = Table::filled(module.functions.len(), 0);
    for Piece { id, object, .. } in pieces {
        linked.code.resize(linked.code.len().next_multiple_of(FUNCTION_ALIGNMENT), BREAKPOINT);
        let (start, lists) = (linked.code.len() as u32, linked.root_lists.len() as u32);
        starts[*id] = start;
        linked.code.extend(&object.code);
        linked.functions.push((*id, start..linked.code.len() as u32));
        linked.kernel_calls.extend(object.kernel_calls.iter().map(|call| call.moved_by(start)));
        linked.root_lists.extend(&object.root_lists);
        linked.safepoints.extend(object.safepoints.iter().map(|(offset, roots)| match roots {
            Roots::Listed(range) => (start + offset, Roots::Listed(lists + range.start..lists + range.end)),
            all => (start + offset, all.clone()),
        }));
        let first_caller = linked.callers.len() as u32;
        let moved = |origin: Origin| Origin {
            caller: origin.caller.map(|CallerId(id)| CallerId(first_caller + id)),
            ..origin
        };
        for &call in object.callers.values() {
            linked.callers.push(moved(call));
        }
        let positions = object.positions.iter();
        linked.positions.extend(
            positions.map(|(range, origin)| (start + range.start..start + range.end, moved(*origin))),
        );
        linked.relocations.extend(object.relocations.iter().map(|relocation| match *relocation {
            Relocation::Static { offset, target } => Relocation::Static { offset: start + offset, target },
            Relocation::Relative { offset, target } => {
                Relocation::Relative { offset: start + offset, target }
            }
        }));
    }
    for piece in pieces {
        for &(offset, callee, addend) in &piece.calls {
            let offset = starts[piece.id] + offset;
            if let Linkage::Imported(address) = module.functions[callee].linkage {
                linked
                    .relocations
                    .push(Relocation::Relative { offset, target: address.wrapping_add_signed(addend) });
            } else {
                let distance = (i64::from(starts[callee]) + addend - i64::from(offset)) as i32;
                linked.code[offset as usize..][..4].copy_from_slice(&distance.to_le_bytes());
            }
        }
    }
    linked
}
