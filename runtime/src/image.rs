//! A program compiled ahead of time, and the executable that carries it.
//!
//! An executable is a copy of `segue` with the image appended, and with the image's place and
//! checksum written into [`LOCATOR`]. Only the binary that wrote an image ever reads it, so the
//! encoding needs no version. The image is the hot part, the machine code, and then the part that
//! only generating code needs, which most programs never decode.

use crate::code::{self, Compiled, Frozen, Input, Package, pointer_slots};
use crate::error::Error;
use segue_backend::{Compiler, Cpu, Listing};
use segue_ir::core::{Declarations, Expr, GlobalId, Name, NameSupply, Program};
use segue_ir::flow::EmptyWorld;
use segue_ir::specialise::Source;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::unix::fs::FileExt;

/// A mark that occurs once in the binary, then the image's offset, length and checksum. The length
/// is 0 in `segue` itself.
#[used]
static LOCATOR: [u64; 5] = [u64::from_le_bytes(*b"\x7fSegue\xa7\x01"), 0x9b1c_54e7_03d8_6fa2, 0, 0, 0];
const MARK_WORDS: usize = 2;

fn locator() -> [u64; 5] {
    // SAFETY: a static is readable. Volatile, since the file may have other values than the source.
    unsafe { std::ptr::read_volatile(&LOCATOR) }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Hot {
    pub package: Package,
    pub pointer_slots: Vec<GlobalId>,
    pub next_name: Name,
    code_bytes: usize,
}

pub struct Image {
    pub(crate) hot: Hot,
    pub(crate) frozen: Frozen,
}

fn compile(
    source: Source,
    declarations: &Declarations,
    cpu: Cpu,
    listing: Option<Listing>,
) -> Result<(Compiled, Name), Error> {
    let mut names = NameSupply { next: Name::FIRST_DYNAMIC };
    let compiled = code::compile(
        Input::Kept(source),
        declarations,
        &EmptyWorld,
        &mut names,
        &mut Compiler::new(cpu),
        listing,
    )?;
    Ok((compiled, names.next))
}

/// One stage of the compilation of a program for this machine.
pub fn listing(program: &Program, listing: Listing) -> Result<String, Error> {
    Ok(compile(Source::Statements(&program.statements), &program.declarations, Cpu::Host, Some(listing))?
        .0
        .listing)
}

pub(crate) fn expression_listing(
    expr: &Expr,
    declarations: &Declarations,
    listing: Listing,
) -> Result<String, Error> {
    Ok(compile(Source::Expression(expr, false), declarations, Cpu::Host, Some(listing))?.0.listing)
}

fn own_file() -> io::Result<File> {
    File::open("/proc/self/exe").or_else(|error| {
        // SAFETY: the kernel's `AT_EXECFN` is the path that started this process, and ends in 0.
        let path = unsafe { std::ffi::CStr::from_ptr(libc::getauxval(libc::AT_EXECFN) as *const _) };
        File::open(path.to_str().map_err(|_| error)?)
    })
}

impl Image {
    pub fn compile(program: &Program, cpu: Cpu) -> Result<Image, Error> {
        let pointer_slots = pointer_slots(&program.declarations)?;
        let (Compiled { package, knowledge, .. }, next_name) =
            compile(Source::Statements(&program.statements), &program.declarations, cpu, None)?;
        let bytes = postcard::to_stdvec(&(&program.declarations, &knowledge))
            .map_err(|error| Error::Internal(error.to_string()))?;
        let code_bytes = package.object.code.len();
        Ok(Image {
            hot: Hot { package, pointer_slots, next_name, code_bytes },
            frozen: Frozen { bytes, start: 0 },
        })
    }

    /// Writes a copy of the running binary, and then the image.
    pub fn write_executable(&self, out: &mut File) -> io::Result<()> {
        let mut image = postcard::to_stdvec(&self.hot).map_err(io::Error::other)?;
        image.extend(&self.hot.package.object.code);
        image.extend(&self.frozen.bytes[self.frozen.start..]);

        let mut binary = Vec::new();
        own_file()?.read_to_end(&mut binary)?;
        let place = [binary.len() as u64, image.len() as u64, crc32fast::hash(&image).into()];
        let (words, _) = binary.as_chunks_mut::<8>();
        let own = locator().map(u64::to_le_bytes);
        let found = words.windows(own.len()).position(|window| window == own);
        let start = found
            .ok_or_else(|| io::Error::other("the segue binary has been altered, and cannot be copied"))?;
        words[start + MARK_WORDS..][..place.len()].copy_from_slice(&place.map(u64::to_le_bytes));
        out.write_all(&binary)?;
        out.write_all(&image)
    }

    /// The image of the running executable, or `None` if that is `segue` itself.
    pub fn embedded() -> Result<Option<Image>, Error> {
        let [_, _, offset, length, checksum] = locator();
        if length == 0 {
            return Ok(None);
        }
        let damaged = |reason: &dyn ToString| Error::Damaged(reason.to_string());
        let file = own_file().map_err(|error| damaged(&error))?;
        if file.metadata().map_err(|error| damaged(&error))?.len() < offset.saturating_add(length) {
            return Err(damaged(&"the file has been cut short or stripped"));
        }
        let mut bytes = vec![0; length as usize];
        file.read_exact_at(&mut bytes, offset).map_err(|error| damaged(&error))?;
        if u64::from(crc32fast::hash(&bytes)) != checksum {
            return Err(damaged(&"its checksum does not match"));
        }
        let (mut hot, rest): (Hot, _) = postcard::take_from_bytes(&bytes).map_err(|error| damaged(&error))?;
        let (code, rest) = rest.split_at(hot.code_bytes);
        hot.package.object.code = code.to_vec();
        let start = bytes.len() - rest.len();
        Ok(Some(Image { hot, frozen: Frozen { bytes, start } }))
    }
}
