//! Names for gdb, through its interface for generated code: a list of symbol files in memory, and a
//! function in which gdb keeps a breakpoint.

use object::Endianness;
use object::elf;
use object::write::elf::{FileHeader, SectionHeader, Sym, Writer};
use std::ops::Range;
use std::ptr;
use std::sync::Mutex;

/// A function, with its place in the source.
pub struct Symbol {
    pub place: Range<u64>,
    pub name: String,
}

#[repr(C)]
struct Entry {
    next: *mut Entry,
    previous: *mut Entry,
    file: *const u8,
    bytes: u64,
}

#[repr(u32)]
enum Action {
    None,
    Register,
    Unregister,
}

#[repr(C)]
struct Descriptor {
    version: u32,
    action: Action,
    relevant: *mut Entry,
    first: *mut Entry,
}

#[unsafe(export_name = "__jit_debug_descriptor")]
static mut DESCRIPTOR: Descriptor =
    Descriptor { version: 1, action: Action::None, relevant: ptr::null_mut(), first: ptr::null_mut() };

/// Guards the descriptor and every entry.
static LOCK: Mutex<()> = Mutex::new(());

#[unsafe(naked)]
#[unsafe(export_name = "__jit_debug_register_code")]
extern "C" fn notify() {
    std::arch::naked_asm!("ret")
}

/// Whether a debugger has its breakpoint in place.
pub fn is_watching() -> bool {
    const BREAKPOINT: u8 = 0xcc;
    // SAFETY: the program's own code is readable.
    unsafe { ptr::read_volatile(notify as *const u8) == BREAKPOINT }
}

/// The debugger knows the symbols for as long as this lives.
pub struct Registration {
    entry: *mut Entry,
    _file: Vec<u8>,
}

impl Registration {
    pub fn new(code: Range<u64>, symbols: &[Symbol]) -> Option<Registration> {
        let (file, _held) = (symbol_file(code, symbols).ok()?, LOCK.lock().ok()?);
        // SAFETY: the lock is held, and the list has only live entries.
        unsafe {
            let (next, previous) = (DESCRIPTOR.first, ptr::null_mut());
            let entry = Box::into_raw(Box::new(Entry {
                next,
                previous,
                file: file.as_ptr(),
                bytes: file.len() as u64,
            }));
            if let Some(next) = next.as_mut() {
                next.previous = entry;
            }
            (DESCRIPTOR.first, DESCRIPTOR.relevant, DESCRIPTOR.action) = (entry, entry, Action::Register);
            notify();
            Some(Registration { entry, _file: file })
        }
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        let _held = LOCK.lock();
        // SAFETY: the lock is held, and the entry is this registration's, made by `Box::into_raw`.
        unsafe {
            let Entry { next, previous, .. } = *self.entry;
            match previous.as_mut() {
                Some(previous) => previous.next = next,
                None => DESCRIPTOR.first = next,
            }
            if let Some(next) = next.as_mut() {
                next.previous = previous;
            }
            (DESCRIPTOR.relevant, DESCRIPTOR.action) = (self.entry, Action::Unregister);
            notify();
            drop(Box::from_raw(self.entry));
        }
    }
}

/// An ELF file with one section, which lies where the code does and has no contents of its own.
fn symbol_file(code: Range<u64>, symbols: &[Symbol]) -> object::write::Result<Vec<u8>> {
    let mut file = Vec::new();
    let mut writer = Writer::new(Endianness::Little, true, &mut file);
    writer.reserve_file_header();
    let (section_name, section) = (writer.add_section_name(b".text"), writer.reserve_section_index());
    let names: Vec<_> = symbols.iter().map(|symbol| writer.add_string(symbol.name.as_bytes())).collect();
    for _ in symbols {
        writer.reserve_symbol_index(Some(section));
    }
    writer.reserve_symtab_section_index();
    writer.reserve_strtab_section_index();
    writer.reserve_shstrtab_section_index();
    writer.reserve_symtab();
    writer.reserve_strtab();
    writer.reserve_shstrtab();
    writer.reserve_section_headers();

    let (os_abi, e_type, e_machine) = (elf::ELFOSABI_NONE, elf::ET_EXEC, elf::EM_X86_64);
    writer.write_file_header(&FileHeader {
        os_abi,
        abi_version: 0,
        e_type,
        e_machine,
        e_entry: 0,
        e_flags: 0,
    })?;
    writer.write_null_symbol();
    for (Symbol { place, .. }, name) in symbols.iter().zip(names) {
        writer.write_symbol(&Sym {
            name: Some(name),
            section: Some(section),
            st_info: elf::STB_GLOBAL << 4 | elf::STT_FUNC,
            st_other: elf::STV_DEFAULT,
            st_shndx: 0,
            st_value: place.start,
            st_size: place.end - place.start,
        });
    }
    writer.write_strtab();
    writer.write_shstrtab();
    writer.write_null_section_header();
    writer.write_section_header(&SectionHeader {
        name: Some(section_name),
        sh_type: elf::SHT_NOBITS,
        sh_flags: (elf::SHF_ALLOC | elf::SHF_EXECINSTR).into(),
        sh_addr: code.start,
        sh_offset: 0,
        sh_size: code.end - code.start,
        sh_link: 0,
        sh_info: 0,
        sh_addralign: 1,
        sh_entsize: 0,
    });
    writer.write_symtab_section_header(1);
    writer.write_strtab_section_header();
    writer.write_shstrtab_section_header();
    Ok(file)
}
