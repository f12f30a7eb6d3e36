//! The standard library's source text, built into the compiler.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Visibility {
    Public,
    /// Only the library and the compiler can name it.
    Internal,
}

#[derive(Clone, Copy, Debug)]
pub struct LibraryModule {
    pub name: &'static str,
    pub visibility: Visibility,
    pub source: &'static str,
}

macro_rules! library {
    ($($visibility:ident $name:ident $file:literal,)*) => {
        /// `Stdlib` is opened in every file. The rest are read only when something names them.
        pub const LIBRARY: &[LibraryModule] = &[$(LibraryModule {
            name: stringify!($name),
            visibility: Visibility::$visibility,
            source: include_str!(concat!("../stdlib/", $file)),
        },)*];
    };
}

library! {
    Public Stdlib "stdlib.sg",
    Public Arg "arg.sg",
    Public Array "array.sg",
    Public ArrayLabels "arrayLabels.sg",
    Public Atomic "atomic.sg",
    Public Bench "bench.sg",
    Public Bigarray "bigarray.sg",
    Public Bool "bool.sg",
    Public Buffer "buffer.sg",
    Public Bytes "bytes.sg",
    Public BytesLabels "bytesLabels.sg",
    Public Char "char.sg",
    Public Codelib "codelib.sg",
    Public Complex "complex.sg",
    Public Digest "digest.sg",
    Public Dynarray "dynarray.sg",
    Public Either "either.sg",
    Public Ephemeron "ephemeron.sg",
    Public Filename "filename.sg",
    Public Float "float.sg",
    Public Format "format.sg",
    Public Fun "fun.sg",
    Public Gc "gc.sg",
    Public Genlex "genlex.sg",
    Public Hashtbl "hashtbl.sg",
    Public In_channel "in_channel.sg",
    Public Int "int.sg",
    Public Int32 "int32.sg",
    Public Int64 "int64.sg",
    Public Lazy "lazy.sg",
    Public Lexing "lexing.sg",
    Public Lifts "lifts.sg",
    Public List "list.sg",
    Public ListLabels "listLabels.sg",
    Public Map "map.sg",
    Public MoreLabels "moreLabels.sg",
    Public Nativeint "nativeint.sg",
    Public Obj "obj.sg",
    Public Option "option.sg",
    Public Out_channel "out_channel.sg",
    Public Pervasives "pervasives.sg",
    Public Print_code "print_code.sg",
    Public Printexc "printexc.sg",
    Public Printf "printf.sg",
    Public Queue "queue.sg",
    Public Random "random.sg",
    Public Result "result.sg",
    Public Runcode "runcode.sg",
    Public Runnative "runnative.sg",
    Public Scanf "scanf.sg",
    Public Seq "seq.sg",
    Public Set "set.sg",
    Public Stack "stack.sg",
    Public StdLabels "stdLabels.sg",
    Public Stream "stream.sg",
    Public String "string.sg",
    Public StringLabels "stringLabels.sg",
    Public Sys "sys.sg",
    Public Trx "trx.sg",
    Public Uchar "uchar.sg",
    Public Unit "unit.sg",
    Public Unix "unix.sg",
    Public Weak "weak.sg",
    Internal Pretty "pretty.sg",
    Internal Tokens "tokens.sg",
}
