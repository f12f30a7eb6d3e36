//! The floor for the cost of `run`: Cranelift alone, on the functions of `probes/fresh_power.sg`.
//!
//! Each function is built, compiled, mapped, called and freed. The target description and the
//! compiler's buffers are made once, as any serious user of Cranelift would.

use crate::Result;
use cranelift_codegen::Context;
use cranelift_codegen::ir::{AbiParam, InstBuilder, types::I64};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

pub fn sum_of_fresh_powers(count: i64) -> Result<i64> {
    let mut flags = settings::builder();
    flags.set("opt_level", "speed")?;
    flags.set("enable_verifier", "false")?;
    let isa = cranelift_native::builder()?.finish(settings::Flags::new(flags))?;
    let mut context = Context::new();
    let mut builder_context = FunctionBuilderContext::new();
    let mut total = 0;
    for constant in 1..=count {
        let mut module = JITModule::new(JITBuilder::with_isa(isa.clone(), default_libcall_names()));
        module.clear_context(&mut context);
        context.func.signature.params.push(AbiParam::new(I64));
        context.func.signature.returns.push(AbiParam::new(I64));
        let mut builder = FunctionBuilder::new(&mut context.func, &mut builder_context);
        write_power(&mut builder, constant);
        builder.finalize(isa.frontend_config());

        let id = module.declare_anonymous_function(&context.func.signature)?;
        module.define_function(id, &mut context)?;
        module.finalize_definitions()?;
        let address = module.get_finalized_function(id);
        // SAFETY: the function was compiled with this signature in the platform's C convention.
        let function = unsafe { std::mem::transmute::<*const u8, extern "C" fn(i64) -> i64>(address) };
        total += function(constant & 7);
        // SAFETY: the module's only function has returned, and is not called again.
        unsafe { module.free_memory() };
    }
    Ok(total)
}

fn write_power(builder: &mut FunctionBuilder, constant: i64) {
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.seal_block(entry);
    let base = builder.block_params(entry)[0];
    let one = builder.ins().iconst(I64, 1);
    let power = (0..10).fold(one, |product, _| builder.ins().imul(base, product));
    let constant = builder.ins().iconst(I64, constant);
    let result = builder.ins().iadd(power, constant);
    builder.ins().return_(&[result]);
}

#[test]
fn the_compiled_functions_compute_tenth_powers() {
    let expected: i64 = (1..=9_i64).map(|constant| (constant & 7).pow(10) + constant).sum();
    assert_eq!(sum_of_fresh_powers(9).unwrap(), expected);
}
