//! Resolving paths.

use super::Infer;
use super::library::CODELIB;
use crate::names::{Entry, Module, ModuleType, Names, Space, TypeName, Value};
use crate::typed::{Occurrence, Referent};
use crate::types::Node;
use segue_syntax::ast::{self, Ident, Qualifier};
use segue_syntax::diagnostic::Code;
use segue_syntax::source::Span;
use std::rc::Rc;

/// Where the last name of a path is looked up.
#[derive(Clone)]
pub enum Home {
    Scope,
    Module(Rc<Module>, Rc<Names>),
}

impl Infer<'_> {
    /// `None` after an error.
    pub(super) fn home(&mut self, path: &ast::Path) -> Option<Home> {
        let Some(last) = path.modules.last() else { return Some(Home::Scope) };
        let module = self.walk(&path.modules, Some(&path.name.text))?;
        self.inside(module, last.name.span)
    }

    fn inside(&mut self, module: Rc<Module>, span: Span) -> Option<Home> {
        let names = self.structure_of(&module, span)?;
        Some(Home::Module(module, names))
    }

    pub(super) fn structure_of(&mut self, module: &Module, span: Span) -> Option<Rc<Names>> {
        let (message, help) = match &module.ty {
            ModuleType::Structure(names) => return Some(names.clone()),
            ModuleType::Functor(_) => {
                ("this is a functor, which has no members", "apply it first: `module M = F (Argument)`")
            }
            ModuleType::Abstract(_) => {
                ("the type of this module is abstract", "give its module type a definition")
            }
        };
        self.refuse(Code::ModuleMisuse, span, message, help);
        None
    }

    /// `member` is what the path takes from its last module.
    fn walk(&mut self, modules: &[Qualifier], member: Option<&str>) -> Option<Rc<Module>> {
        let mut found: Option<(Rc<Module>, Span)> = None;
        for (index, Qualifier { name, arguments }) in modules.iter().enumerate() {
            let home = found.map_or(Some(Home::Scope), |(module, span)| self.inside(module, span))?;
            let member = modules.get(index + 1).map(|next| &*next.name.text).or(member);
            let mut module = self.module_in(&home, name, member.filter(|_| arguments.is_empty()))?;
            if !arguments.is_empty() {
                let given = arguments
                    .iter()
                    .map(|path| Some((path.span, Some(segue_stack::deeper(|| self.module(path))?))));
                let given = given.collect::<Option<Vec<_>>>()?;
                let prefix =
                    format!("{}.", ast::ModulePath { span: name.span, modules: modules[..=index].to_vec() });
                let mut items = Vec::new();
                module = self.with(
                    |here| &mut here.prefix,
                    prefix,
                    |infer| infer.apply_functor(module, name.span, given, &mut items),
                );
                self.here.mentioned.push(crate::typed::Item::Mentioned(items.into()));
            }
            found = Some((module, name.span));
        }
        found.map(|(module, _)| module)
    }

    pub(super) fn names<'a>(&'a self, home: &'a Home) -> &'a Names {
        match home {
            Home::Scope => &self.here.scope,
            Home::Module(_, names) => names,
        }
    }

    fn module_in(&mut self, home: &Home, name: &Ident, member: Option<&str>) -> Option<Rc<Module>> {
        self.offer(Space::Module, home, name);
        let found = match (self.names(home).get(Space::Module, &name.text).cloned(), home) {
            (Some(entry), _) => match self.force(&name.text, &entry)? {
                Entry::Module(module) => Some(module),
                _ => None,
            },
            (None, Home::Scope) => {
                self.file_module(name, member).or_else(|| self.library_module(&name.text, name.span))
            }
            (None, Home::Module(module, _)) if self.is_stdlib(module) => {
                self.library_module(&name.text, name.span)
            }
            (None, Home::Module(..)) => None,
        };
        match &found {
            Some(module) => self.note(name, &Entry::Module(module.clone())),
            None => self.unbound(Space::Module, home, name, None),
        }
        found
    }

    pub(super) fn module(&mut self, path: &ast::ModulePath) -> Option<Rc<Module>> {
        self.walk(&path.modules, None)
    }

    /// The module that a form of the language names without spelling it, as `a.(i)` does `Array`.
    pub(super) fn module_named(
        &mut self,
        path: &[&str],
        member: Option<&str>,
        span: Span,
    ) -> Option<Rc<Module>> {
        let index = self.index.take();
        let mut found = None;
        for (position, &text) in path.iter().enumerate() {
            let home = found.map_or(Some(Home::Scope), |module| self.inside(module, span));
            let member = path.get(position + 1).copied().or(member);
            found = home.and_then(|home| self.module_in(&home, &Ident { text: text.into(), span }, member));
            if found.is_none() {
                break;
            }
        }
        self.index = index;
        found
    }

    /// A value of such a module.
    pub(super) fn implied_value(&mut self, path: &[&str], name: &str, span: Span) -> Option<Rc<Value>> {
        let module = self.module_named(path, Some(name), span)?;
        let home = self.inside(module, span)?;
        let ident = |text: &str| Ident { text: text.into(), span };
        let index = self.index.take();
        let entry =
            self.lookup_in(Space::Value, &home, &ident(name), path.last().map(|last| ident(last)).as_ref());
        self.index = index;
        if let Entry::Value(value) = entry? { Some(value) } else { None }
    }

    pub(super) fn lookup(&mut self, space: Space, path: &ast::Path) -> Option<Entry> {
        let home = self.home(path)?;
        self.lookup_in(space, &home, &path.name, path.modules.last().map(|last| &last.name))
    }

    pub(super) fn lookup_in(
        &mut self,
        space: Space,
        home: &Home,
        name: &Ident,
        module: Option<&Ident>,
    ) -> Option<Entry> {
        let home = self.or_codelib(space, home, name);
        let Some(entry) = self.names(&home).get(space, &name.text).cloned() else {
            self.unbound(space, &home, name, module);
            return None;
        };
        let entry = self.force(&name.text, &entry)?;
        self.note(name, &entry);
        Some(entry)
    }

    /// The names of `Codelib` are in scope below all others, and in `Stdlib`.
    pub(super) fn or_codelib(&mut self, space: Space, home: &Home, name: &Ident) -> Home {
        self.offer(space, home, name);
        let may_fall_back = match home {
            Home::Scope => self.here.library != Some(CODELIB),
            Home::Module(module, _) => self.is_stdlib(module),
        };
        if may_fall_back
            && self.names(home).get(space, &name.text).is_none()
            && let Some(module) = self.library_module(CODELIB, name.span)
            && let ModuleType::Structure(names) = &module.ty
            && names.get(space, &name.text).is_some()
        {
            return Home::Module(module.clone(), names.clone());
        }
        home.clone()
    }

    pub(super) fn value(&mut self, path: &ast::Path) -> Option<Rc<Value>> {
        if let Entry::Value(value) = self.lookup(Space::Value, path)? { Some(value) } else { None }
    }

    pub(super) fn operator(&mut self, name: &Ident) -> Option<Rc<Value>> {
        if let Entry::Value(value) = self.lookup_in(Space::Value, &Home::Scope, name, None)? {
            Some(value)
        } else {
            None
        }
    }

    pub(super) fn open(&mut self, module: &Module, span: Span) {
        match self.structure_of(module, span) {
            Some(names) if self.spend(names.count(), span) => self.here.scope.open(&names),
            _ => self.here.scope.is_incomplete = true,
        }
    }

    pub(super) fn open_path(&mut self, path: &ast::ModulePath) {
        match self.module(path) {
            Some(module) => self.open(&module, path.span),
            None => self.here.scope.is_incomplete = true,
        }
    }

    /// Records for an editor what the name means.
    pub(super) fn note(&mut self, name: &Ident, entry: &Entry) {
        if self.index.is_none() {
            return;
        }
        let (definition, ty) = match entry {
            Entry::Value(value) => (value.span, Some(value.scheme.body)),
            &Entry::Type(TypeName::Declared(id)) => {
                let ty = self.types.add(Node::Named(self.types.own_instance(id)));
                (self.types.declaration(id).span, Some(ty))
            }
            Entry::Constructor(constructor) => {
                let ty = match constructor.fields[..] {
                    [] => constructor.result,
                    [only] => self.types.arrow(only, constructor.result),
                    _ => {
                        let fields = self.types.add(Node::Tuple(constructor.fields[..].into()));
                        self.types.arrow(fields, constructor.result)
                    }
                };
                (constructor.span, Some(ty))
            }
            Entry::Field(record) => {
                let Some(field) = record.position(&name.text).map(|index| &record.fields[index]) else {
                    return;
                };
                (field.span, Some(field.ty))
            }
            Entry::Module(module) => (module.span, None),
            &Entry::Signature(id) => (self.types.declaration(id).span, None),
            Entry::Type(TypeName::Code) | Entry::Deferred(..) => (Span::default(), None),
        };
        let occurrence =
            Occurrence { span: name.span, referent: Referent { space: entry.space(), definition, ty } };
        self.index.iter_mut().for_each(|index| index.occurrences.push(occurrence));
    }

    /// Records for an editor where the name that it completes is looked up.
    pub(super) fn offer(&mut self, space: Space, home: &Home, name: &Ident) {
        if self.index.as_ref().and_then(|index| index.probe).is_some_and(|probe| name.span.contains(probe)) {
            let names = Rc::new(self.names(home).clone());
            self.index.iter_mut().for_each(|index| index.candidates.push((space, names.clone())));
        }
    }
}
