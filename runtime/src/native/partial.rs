//! The code of partial applications.

use segue_backend::abi::Context;
use std::arch::naked_asm;
use std::mem::offset_of;

/// The code of a partial application that wants this many more arguments. It puts the stored
/// argument before the given ones, and jumps to the stored function.
pub(super) fn address(wanted: usize) -> u64 {
    let in_registers: [unsafe extern "C" fn(); 5] = [partial_1, partial_2, partial_3, partial_4, partial_5];
    in_registers.get(wanted.wrapping_sub(1)).map_or(partial as *const (), |&stub| stub as _) as u64
}

/// `$closure` is where the closure comes, and `$next` where the stored function's must go.
macro_rules! partial {
    ($name:ident, $closure:literal, $next:literal, $($shift:literal),*) => {
        #[unsafe(naked)]
        unsafe extern "C" fn $name() {
            naked_asm!(
                concat!("mov rax, [", $closure, " + 16]"),
                concat!("mov r10, [", $closure, " + 24]"),
                concat!("mov ", $next, ", rax /* {closure} */"),
                $(concat!("mov ", $shift),)*
                "mov rdi, r10",
                "jmp [rax + 8]",
                closure = const offset_of!(Context, closure),
            )
        }
    };
}

partial!(partial_1, "rsi", "rdx", "rsi, rdi");
partial!(partial_2, "rdx", "rcx", "rdx, rsi", "rsi, rdi");
partial!(partial_3, "rcx", "r8", "rcx, rdx", "rdx, rsi", "rsi, rdi");
partial!(partial_4, "r8", "r9", "r8, rcx", "rcx, rdx", "rdx, rsi", "rsi, rdi");
partial!(partial_5, "r9", "[r15 + {closure}]", "r9, r8", "r8, rcx", "rcx, rdx", "rdx, rsi", "rsi, rdi");

#[unsafe(naked)]
unsafe extern "C" fn partial() {
    naked_asm!(
        "mov rax, [r15 + {closure}]",
        "movzx r10d, word ptr [rax + 1]",
        "2:",
        "cmp r10d, 6",
        "jbe 3f",
        "mov r11, [r15 + 8 * r10 + {arguments} - 8]",
        "mov [r15 + 8 * r10 + {arguments}], r11",
        "dec r10d",
        "jmp 2b",
        "3:",
        "mov [r15 + {arguments} + 48], r9",
        "mov r9, r8",
        "mov r8, rcx",
        "mov rcx, rdx",
        "mov rdx, rsi",
        "mov rsi, rdi",
        "mov rdi, [rax + 24]",
        "mov rax, [rax + 16]",
        "mov [r15 + {closure}], rax",
        "jmp [rax + 8]",
        closure = const offset_of!(Context, closure),
        arguments = const offset_of!(Context, arguments),
    )
}
