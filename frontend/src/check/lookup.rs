//! Resolving paths, with a suggestion when that fails.

use super::*;

/// A module name that no source can spell. Expansions use it to reach the library's own names.
pub const LIBRARY: &str = "%library";

/// Where the last name of a path is looked up.
pub enum Home {
    Scope,
    Module(Rc<Names>),
}

impl Checker<'_> {
    /// `None` after an error.
    pub(super) fn home(&mut self, path: &ast::Path) -> Option<Home> {
        let member = &path.modules.get(1).unwrap_or(&path.name).text;
        self.walk(&path.modules, Some(member))
    }

    /// `member` is what the path takes from its first module.
    fn walk(&mut self, modules: &[ast::Ident], member: Option<&Symbol>) -> Option<Home> {
        modules.iter().try_fold(Home::Scope, |home, name| {
            if let Some(module) = name.text.strip_prefix(LIBRARY) {
                let library = self.world.library.get(if module.is_empty() { "Stdlib" } else { module });
                return Some(library.map_or(Home::Scope, |module| Home::Module(module.whole.clone())));
            }
            self.module_in(&home, name, member).map(Home::Module)
        })
    }

    pub(super) fn names<'a>(&'a self, home: &'a Home) -> &'a Names {
        match home {
            Home::Scope => &self.context.scope,
            Home::Module(module) => module,
        }
    }

    /// Every name in the module with this path, or in scope if the path is empty.
    pub fn names_under<'a>(&mut self, path: impl Iterator<Item = &'a str>) -> Vec<Symbol> {
        let path: Vec<_> = path.map(|text| ast::Ident { text: text.into(), span: Span::default() }).collect();
        self.walk(&path, None)
            .map_or(Vec::new(), |home| self.names(&home).iter().map(|(name, _)| name.clone()).collect())
    }

    fn module_in(&mut self, home: &Home, name: &ast::Ident, member: Option<&Symbol>) -> Option<Rc<Names>> {
        if let Some(Entry::Module(module)) = self.names(home).get(Space::Module, &name.text) {
            return Some(module.clone());
        }
        let found = match home {
            Home::Scope => self.load_file(name, member).or_else(|| self.load_library(&name.text, name.span)),
            Home::Module(module) if self.is_stdlib(module) => self.load_library(&name.text, name.span),
            Home::Module(_) => None,
        };
        found.unwrap_or_else(|| {
            self.unbound(Space::Module, home, name, None);
            None
        })
    }

    fn is_stdlib(&self, module: &Rc<Names>) -> bool {
        let stdlib = self.world.library.get("Stdlib");
        stdlib.is_some_and(|stdlib| Rc::ptr_eq(&stdlib.whole, module) || Rc::ptr_eq(&stdlib.public, module))
    }

    pub(super) fn module(&mut self, path: &ast::Path) -> Option<Rc<Names>> {
        let home = self.home(path)?;
        self.module_in(&home, &path.name, None)
    }

    pub(super) fn lookup(&mut self, space: Space, path: &ast::Path) -> Option<Entry> {
        let home = self.home(path)?;
        let entry = self.names(&home).get(space, &path.name.text).cloned();
        if entry.is_none() {
            self.unbound(space, &home, &path.name, path.modules.last());
        }
        entry
    }

    pub(super) fn value(&mut self, path: &ast::Path) -> Option<Rc<Value>> {
        let entry = self.lookup(Space::Value, path)?;
        self.force(&path.name.text, &entry)
    }

    #[cold]
    pub(super) fn unbound(
        &mut self,
        space: Space,
        home: &Home,
        name: &ast::Ident,
        module: Option<&ast::Ident>,
    ) {
        let (noun, text) = (space.noun(), &*name.text);
        if self.halted
            || self.names(home).is_incomplete
            || space == Space::Module && !self.unknown_modules.insert(name.text.clone())
        {
            // An unknown type from here on is the trace of that earlier error.
            self.errors_before_item = 0;
            return;
        }
        let (code, message) = match (space, module) {
            (Space::Module, _) => (Code::UnboundModule, format!("unknown module `{text}`")),
            (_, Some(module)) => {
                (Code::UnboundName, format!("module `{}` has no {noun} `{text}`", module.text))
            }
            (_, None) => (Code::UnboundName, format!("unknown {noun} `{text}`")),
        };
        let mut diagnostic = Diagnostic::error(code, message).primary(name.span, "not found");
        let known = self
            .names(home)
            .iter()
            .rev()
            .filter(|(_, entry)| entry.space() == space)
            .map(|(name, _)| &**name);
        let library =
            crate::library_sources::MODULES.iter().map(|(name, _)| *name).filter(|name| !is_internal(name));
        let similar = nearest(text, known.chain(library.filter(|_| space == Space::Module)));
        let defining = self.context.defining.iter().rev().find(|defined| *defined.text == *text);
        diagnostic.help = match (similar, defining) {
            (_, Some(defined)) if space == Space::Value && module.is_none() => {
                diagnostic = diagnostic.secondary(defined.span, "this definition cannot see itself");
                Some("write `let rec` to define a recursive function".into())
            }
            _ if let Some(advice) = advice_on_absence(space, text) => Some(advice.into()),
            (similar, _)
                if module.is_none()
                    && let mut choices = self.qualified_choices(space, text)
                    && !choices.is_empty() =>
            {
                choices.extend(similar.map(str::to_string));
                Some(format!("did you mean `{}`?", choices.join("` or `")))
            }
            (Some(similar), _) => Some(format!("did you mean `{similar}`?")),
            _ if space == Space::Module && matches!(home, Home::Scope) => Some(format!(
                "define it with `module {text} = struct ... end`, or in {} beside this file",
                load::file_name(text)
            )),
            _ => None,
        };
        self.report(diagnostic);
    }

    /// The name under the first few modules that have it. Library modules are searched as text,
    /// since most have not been loaded.
    fn qualified_choices(&self, space: Space, name: &str) -> Vec<String> {
        const COMMON: [&str; 4] = ["List", "String", "Array", "Printf"];
        let own = self.context.scope.iter().rev().filter_map(|(module_name, entry)| match entry {
            Entry::Module(module) if **module_name != *"Stdlib" => {
                module.get(space, name).map(|_| &**module_name)
            }
            _ => None,
        });
        let starts = ["let", "let rec", "external"].map(|keyword| format!("\n{keyword} {name} "));
        let mut library: Vec<_> = crate::library_sources::MODULES
            .iter()
            .filter(|(module, text)| {
                space == Space::Value
                    && !is_internal(name)
                    && !is_internal(module)
                    && starts.iter().any(|start| text.contains(start))
            })
            .map(|(module, _)| *module)
            .collect();
        library
            .sort_by_key(|module| COMMON.iter().position(|common| common == module).unwrap_or(COMMON.len()));
        own.chain(library).take(3).map(|module| format!("{module}.{name}")).collect()
    }
}

/// What to tell someone who expects a name from OCaml or MetaOCaml that Segue leaves out.
fn advice_on_absence(space: Space, name: &str) -> Option<&'static str> {
    Some(match (space, name) {
        (Space::Module, "Obj" | "Marshal") => "Segue has no unchecked casts",
        (Space::Module, "Lazy") | (Space::Type, "lazy_t") => {
            "`lazy` is not supported; use a function of `()` and a `ref`"
        }
        (Space::Module, "Nativeint") => "use `int`, which has 64 bits",
        (Space::Module, "ListLabels" | "ArrayLabels" | "StringLabels" | "StdLabels" | "MoreLabels") => {
            "labelled arguments are not supported; use the module without `Labels`"
        }
        (Space::Module, "Pervasives") => "its name is now `Stdlib`",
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
pub fn nearest<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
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
