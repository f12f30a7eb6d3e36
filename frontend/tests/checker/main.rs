//! Tests of the frontend through its public interface. They share one binary because linking is slow.

mod explanations;
mod files;
mod limits;
mod phrases;
mod snapshots;

use segue_frontend::diagnostic::{Code, Diagnostic};
use segue_frontend::library_sources::{LIBRARY, Visibility};
use segue_frontend::{Loader, Session};
use std::io;
use std::path::Path;

/// Files in memory. One whose name ends in `/` is a folder.
#[derive(Clone, Default)]
struct Files(Vec<(String, String)>);

impl Loader for Files {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        match self.0.iter().find(|(name, _)| Path::new(name) == path) {
            Some((name, _)) if name.ends_with('/') => Err(io::ErrorKind::IsADirectory.into()),
            Some((_, text)) => Ok(text.clone().into_bytes()),
            None => Err(io::ErrorKind::NotFound.into()),
        }
    }
}

impl Files {
    fn of(files: &[(&str, &str)]) -> Files {
        Files(files.iter().map(|&(name, text)| (name.into(), text.into())).collect())
    }

    /// The signature of main.sg and its diagnostics, on a stack as deep as the command's.
    fn check(&self, source: impl AsRef<[u8]>) -> Checked {
        let source = source.as_ref();
        let check = || {
            let mut session = Session::new(self.clone());
            if self.0.iter().any(|(name, _)| name.starts_with("lib/")) {
                session.add_folder("lib".into());
            }
            let (signature, diagnostics) = match session.check_program("main.sg", source) {
                Ok(checked) => (checked.signature, checked.warnings),
                Err(errors) => (Vec::new(), errors),
            };
            let rendered = diagnostics.iter().map(|diagnostic| diagnostic.render(session.sources(), false));
            Checked { signature, codes: codes(&diagnostics), rendered: rendered.collect() }
        };
        let thread = std::thread::Builder::new().stack_size(1 << 30);
        std::thread::scope(|scope| thread.spawn_scoped(scope, check).unwrap().join().unwrap())
    }
}

struct Checked {
    signature: Vec<String>,
    codes: Vec<Code>,
    rendered: String,
}

fn check(source: impl AsRef<[u8]>) -> Checked {
    Files::default().check(source)
}

fn codes(diagnostics: &[Diagnostic]) -> Vec<Code> {
    diagnostics.iter().map(|diagnostic| diagnostic.code).collect()
}

#[test]
fn every_library_module_checks() {
    for module in LIBRARY.iter().filter(|module| module.visibility == Visibility::Public) {
        assert_eq!(check(format!("include {}", module.name)).rendered, "", "{}", module.name);
    }
}

#[test]
fn a_program_holds_only_the_library_definitions_that_it_needs() {
    let program =
        Session::new(Files::default()).check_program("", b"let n = List.length [1]").ok().unwrap().program;
    let names: Vec<_> = program.declarations.globals.iter().map(|global| &*global.name).collect();
    assert!(names.contains(&"List.length") && names.len() < 10, "{names:?}");
    assert_eq!(program.statements.len(), 1);
}
