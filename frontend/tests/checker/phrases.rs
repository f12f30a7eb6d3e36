//! One phrase after another, as the REPL asks.

use crate::{Files, codes};
use segue_frontend::diagnostic::Code;
use segue_frontend::{NoFiles, Session};

/// The types of what the phrase defines.
fn enter(session: &mut Session, phrase: &str) -> Result<Vec<String>, Vec<Code>> {
    let phrase = session.check_phrase("phrase", phrase.as_bytes()).map_err(|errors| codes(&errors))?;
    Ok(phrase.bindings.into_iter().map(|binding| binding.printed_type).collect())
}

#[test]
fn a_refused_phrase_changes_nothing() {
    let session = &mut Session::new(NoFiles);
    assert_eq!(enter(session, "let cell = ref []").unwrap(), ["'_weak1 list ref"]);
    assert_eq!(enter(session, "let x = 1 let () = cell := [true]; 2 + x"), Err(vec![Code::TypeMismatch]));
    assert_eq!(enter(session, "x"), Err(vec![Code::UnboundName]));
    assert_eq!(enter(session, "cell := [1.5]; !cell").unwrap(), ["float list"]);
    assert_eq!(enter(session, "cell := [1]"), Err(vec![Code::TypeMismatch]));
}

#[test]
fn a_weak_cell_never_takes_code() {
    let session = &mut Session::new(NoFiles);
    enter(session, "let cell = ref None").unwrap();
    assert_eq!(enter(session, "cell := Some .<1>."), Err(vec![Code::OpenStorage]));
}

#[test]
fn a_forgotten_module_runs_again() {
    let mut session = Session::new(Files::of(&[("noisy.sg", "let x = print_int 1; 2")]));
    session.check_phrase("phrase", b"let kept = 1").unwrap();
    let loaded =
        |session: &mut Session| session.check_phrase("phrase", b"Noisy.x").unwrap().library_statements.len();
    assert_eq!(loaded(&mut session), 1);
    session.forget_last_phrase();
    session.forget_last_modules();
    assert_eq!((loaded(&mut session), loaded(&mut session)), (1, 0));
    assert_eq!(enter(&mut session, "kept").unwrap(), ["int"]);
}

#[test]
fn completion_looks_into_modules() {
    let session = &mut Session::new(NoFiles);
    enter(session, "let printer = 1").unwrap();
    assert_eq!(session.completions("printe"), ["printer"]);
    assert_eq!(session.completions("List.rev_a"), ["List.rev_append"]);
    assert_eq!(session.completions("List.internal_"), [""; 0]);
}
