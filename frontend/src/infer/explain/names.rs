//! What to say about a name that is not there.

use crate::infer::Infer;
use crate::infer::library::value_names;
use crate::infer::lookup::Home;
use crate::library_sources::{LIBRARY, Visibility};
use crate::load::file_name;
use crate::names::{Entry, ModuleType, Space};
use crate::types::TypeId;
use segue_syntax::ast::Ident;
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::source::Span;

fn public_modules() -> impl Iterator<Item = &'static crate::library_sources::LibraryModule> {
    LIBRARY.iter().filter(|module| module.visibility == Visibility::Public)
}

impl Infer<'_> {
    pub(in crate::infer) fn not_a_member(
        &mut self,
        owner: TypeId,
        noun: &str,
        name: &Ident,
        members: Vec<&str>,
    ) {
        const LISTED: usize = 8;
        if name.is_missing() {
            return self.report.add_silent();
        }
        let message = format!("type `{}` has no {noun} `{}`", self.types.declaration(owner).name, name.text);
        let diagnostic = Diagnostic::error(Code::UnboundName, message).primary(name.span, "not found");
        let more = if members.len() > LISTED { ", ..." } else { "" };
        self.report.add(match nearest(&name.text, members.iter().copied()) {
            Some(similar) => {
                diagnostic.help(format!("did you mean `{similar}`?")).replacing(name.span, similar)
            }
            None => diagnostic
                .help(format!("it has `{}`{more}", members[..members.len().min(LISTED)].join("`, `"))),
        });
    }

    pub(in crate::infer) fn unbound(
        &mut self,
        space: Space,
        home: &Home,
        name: &Ident,
        module: Option<&Ident>,
    ) {
        let (noun, text) = (space.noun(), &*name.text);
        if self.report.is_halted()
            || name.is_missing()
            || self.names(home).is_incomplete
            || space == Space::Module && !self.report.is_new_unknown_module(&name.text)
        {
            return self.report.add_silent();
        }
        let (code, message) = match (space, module) {
            (Space::Module, _) => (Code::UnboundModule, format!("unknown module `{text}`")),
            (_, Some(module)) => {
                (Code::UnboundName, format!("module `{}` has no {noun} `{text}`", module.text))
            }
            (_, None) => (Code::UnboundName, format!("unknown {noun} `{text}`")),
        };
        let mut diagnostic = Diagnostic::error(code, message).primary(name.span, "not found");
        let codelib = self
            .world
            .library
            .loaded()
            .filter(|(name, _)| *name == crate::infer::library::CODELIB && matches!(home, Home::Scope));
        let codelib = codelib.filter_map(|(_, module)| {
            if let ModuleType::Structure(names) = &module.ty { Some(&**names) } else { None }
        });
        let known = [self.names(home)].into_iter().chain(codelib).flat_map(|names| names.latest_first());
        let known = known.filter(|(_, entry)| entry.space() == space).map(|(name, _)| &**name);
        let similar = nearest(
            text,
            known.chain(public_modules().map(|module| module.name).filter(|_| space == Space::Module)),
        );
        let defining = self
            .here
            .hints
            .defining
            .iter()
            .rev()
            .find(|(defined, is_blind)| *is_blind && *defined.text == *text)
            .map(|(name, _)| name);
        let help = match (similar, defining) {
            (_, Some(defined)) if space == Space::Value && module.is_none() => {
                diagnostic = diagnostic
                    .secondary(defined.span, "this definition cannot see itself")
                    .replacing(Span { end: defined.span.start, ..defined.span }, "rec ");
                Some("write `let rec` to define a recursive function".into())
            }
            _ if let Some(advice) = advice_on_absence(space, text) => Some(advice.into()),
            (similar, _)
                if module.is_none()
                    && let mut choices = self.qualified_choices(space, text)
                    && !choices.is_empty() =>
            {
                choices.extend(similar.map(str::to_string));
                diagnostic = diagnostic.replacing(name.span, &choices[0]);
                Some(format!("did you mean `{}`?", choices.join("` or `")))
            }
            (Some(similar), _) => {
                diagnostic = diagnostic.replacing(name.span, similar);
                Some(format!("did you mean `{similar}`?"))
            }
            _ if space == Space::Module && matches!(home, Home::Scope) => Some(format!(
                "define it with `module {text} = struct ... end`, or in {} beside this file",
                file_name(text)
            )),
            _ => None,
        };
        self.report.add(Diagnostic { help, ..diagnostic });
    }

    /// The name under the first few modules that have it.
    fn qualified_choices(&self, space: Space, name: &str) -> Vec<String> {
        const COMMON: [&str; 4] = ["List", "String", "Array", "Printf"];
        let own = self.here.scope.latest_first().filter_map(|(module_name, entry)| match entry {
            Entry::Module(module) if let ModuleType::Structure(names) = &module.ty => {
                names.get(space, name).map(|_| &**module_name)
            }
            _ => None,
        });
        let defines = |module| space == Space::Value && value_names(module).iter().any(|own| **own == *name);
        let mut library: Vec<_> =
            public_modules().filter(|module| defines(module)).map(|module| module.name).collect();
        library
            .sort_by_key(|module| COMMON.iter().position(|common| common == module).unwrap_or(COMMON.len()));
        own.chain(library).take(3).map(|module| format!("{module}.{name}")).collect()
    }
}

/// What to tell someone who expects a name from OCaml or MetaOCaml that Segue leaves out.
fn advice_on_absence(space: Space, name: &str) -> Option<&'static str> {
    Some(match (space, name) {
        (Space::Module, "Marshal") => "Segue cannot write a value without knowing its type",
        (Space::Value, "return") => "a function returns the value of its body; leave out `return`",
        (Space::Value, "elif") => "write `else if`",
        (Space::Value, "or") => "write `||`",
        (Space::Value, "&") => "write `&&`, or `land` for bits",
        (Space::Value, "%") => "write `mod`",
        (Space::Value, "+=" | "-=") => "update a `ref` with `:=`, as in `total := !total + 1`",
        (Space::Constructor, "True" | "False") => "the Booleans are `true` and `false`",
        _ => return None,
    })
}

/// The candidate that `name` is most likely a misspelling of; the earlier one on a tie.
fn nearest<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    /// Edit distance is quadratic, and nobody types a longer name.
    const LONGEST: usize = 100;
    let allowed =
        if name.len() > LONGEST { 0 } else { ((name.len() + 1) / 3).min(3) - usize::from(name.len() == 2) };
    let lower = name.to_lowercase();
    candidates
        .filter(|candidate| {
            *candidate != name && allowed > 0 && candidate.len().abs_diff(name.len()) <= allowed
        })
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}
