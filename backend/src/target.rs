//! The processor to compile for, and Cranelift's settings.

use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use segue_ir::flow::Function;
use std::sync::OnceLock;

/// Cranelift's better register allocator takes more than linear time. A function past either bound
/// goes without it.
pub const MAX_OPTIMISED_SIZE: usize = 60_000;
const MAX_OPTIMISED_BLOCKS: usize = 12_000;

/// Whether this processor can run what [`Targets::with_float_instructions`] compiles.
pub fn has_float_instructions() -> bool {
    is_x86_feature_detected!("sse4.2") && is_x86_feature_detected!("avx") && is_x86_feature_detected!("fma")
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cpu {
    /// Any x86-64 processor.
    Baseline,
    Host,
}

/// Cranelift refused a function. That is a fault of the compiler, or a limit of Cranelift's.
#[derive(Debug)]
pub struct Error(pub String);

pub struct Targets {
    pub cpu: Cpu,
    /// Beyond those of `cpu`.
    extensions: &'static [&'static str],
    thorough: OnceLock<OwnedTargetIsa>,
    quick: OnceLock<OwnedTargetIsa>,
}

impl Targets {
    pub fn new(cpu: Cpu) -> Targets {
        Targets { cpu, extensions: &[], thorough: OnceLock::new(), quick: OnceLock::new() }
    }

    /// The baseline, with instructions for rounding and for `fma`.
    pub fn with_float_instructions() -> Targets {
        let extensions = &["has_sse3", "has_ssse3", "has_sse41", "has_sse42", "has_avx", "has_fma"];
        Targets { extensions, ..Targets::new(Cpu::Baseline) }
    }

    pub fn for_function(&self, function: &Function) -> &OwnedTargetIsa {
        if function.blocks.len() <= MAX_OPTIMISED_BLOCKS && function.size() <= MAX_OPTIMISED_SIZE {
            self.thorough.get_or_init(|| self.build("backtracking"))
        } else {
            self.quick.get_or_init(|| self.build("single_pass"))
        }
    }

    fn build(&self, allocator: &str) -> OwnedTargetIsa {
        let mut flags = settings::builder();
        for (name, value) in [
            // The IR is optimised already. Cranelift's own optimiser would undo its placement: it
            // recomputes increments on loop edges, and leaves every load far from its use.
            ("opt_level", "none"),
            ("regalloc_algorithm", allocator),
            ("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }),
            ("enable_pinned_reg", "true"),
            ("preserve_frame_pointers", "true"),
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
            ("probestack_size_log2", "16"),
            ("unwind_info", "false"),
        ] {
            flags.set(name, value).expect("Cranelift has this setting");
        }
        let mut target = isa::lookup(target_lexicon::Triple::host()).expect("Cranelift supports the host");
        if self.cpu == Cpu::Host {
            cranelift_native::infer_native_flags(&mut target).expect("Cranelift supports the host");
        }
        for extension in self.extensions {
            target.enable(extension).expect("Cranelift has this setting");
        }
        target.finish(settings::Flags::new(flags)).expect("the settings agree")
    }
}
