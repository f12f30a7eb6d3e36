//! Readable forms of a compilation.

use crate::object::{Object, Relocation};
use iced_x86::{Decoder, DecoderOptions, Formatter, IntelFormatter};
use rustc_hash::FxHashMap;
use segue_ir::flow::{FuncId, Linkage, Module};
use std::fmt::Write;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    /// The closure-converted IR, after optimisation.
    Ir,
    /// Cranelift's IR, after its own optimisation.
    Clif,
    Asm,
    /// What became of each loop.
    Loops,
}

pub(crate) fn disassemble(object: &Object, module: &Module) -> String {
    let import = |target: u64| {
        let found =
            module.functions.values().find(|declared| declared.linkage == Linkage::Imported(target + 4));
        found.map_or_else(String::new, |declared| declared.name.to_string())
    };
    let notes: FxHashMap<u32, String> = (object.relocations.iter())
        .map(|relocation| match *relocation {
            Relocation::Static { offset, target } => (offset, target.to_string()),
            Relocation::Relative { offset, target } => (offset, import(target)),
        })
        .collect();
    show(object, &object.code, |id| &module.functions[id].name, &notes)
}

/// For code that has been loaded, whose `object` has only its tables left. `names` is in the order
/// of the object's functions.
pub fn disassemble_loaded(object: &Object, code: &[u8], names: &[&str]) -> String {
    let ids = object.functions.iter().map(|(id, _)| *id);
    let names: FxHashMap<FuncId, &str> = ids.zip(names.iter().copied()).collect();
    show(object, code, |id| names[&id], &FxHashMap::default())
}

/// Jump tables and float constants lie among the instructions, and are shown as if they were some.
fn show<'a>(
    object: &Object,
    code: &[u8],
    name: impl Fn(FuncId) -> &'a str,
    notes: &FxHashMap<u32, String>,
) -> String {
    let mut formatter = IntelFormatter::new();
    formatter.options_mut().set_hex_prefix("0x");
    formatter.options_mut().set_hex_suffix("");
    formatter.options_mut().set_uppercase_hex(false);
    formatter.options_mut().set_branch_leading_zeros(false);
    formatter.options_mut().set_space_after_operand_separator(true);
    let mut text = String::new();
    for (id, range) in &object.functions {
        let _ = writeln!(text, "{}:  ; {id}", name(*id));
        let code = &code[range.start as usize..range.end as usize];
        for instruction in Decoder::with_ip(64, code, range.start.into(), DecoderOptions::NONE) {
            let _ = write!(text, "  {:5x}  ", instruction.ip());
            formatter.format(&instruction, &mut text);
            let target = if instruction.is_ip_rel_memory_operand() {
                instruction.ip_rel_memory_address()
            } else {
                instruction.near_branch_target()
            };
            let relocated = (instruction.ip32()..instruction.next_ip32())
                .find_map(|offset| notes.get(&offset).map(String::as_str));
            let refers = instruction.is_ip_rel_memory_operand()
                || instruction.op0_kind() == iced_x86::OpKind::NearBranch64;
            let local = || object.function_at(target as u32).filter(|_| refers).map(&name);
            if let Some(note) = relocated.or_else(local) {
                let _ = write!(text, "  ; {note}");
            }
            text.push('\n');
        }
    }
    text
}
