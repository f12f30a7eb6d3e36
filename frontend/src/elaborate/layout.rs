//! Constructors and records as core has them.

use super::frames::{FrameId, Table};
use super::reference::Place;
use super::{Elaborator, Emitted};
use crate::infer::MAX_CONSTRUCTORS;
use crate::types::{Constructor, ConstructorKind, Definition, Quantified, Record, TypeId};
use rustc_hash::FxHashMap;
use segue_ir::core::{self, Family, Shape, Symbol};
use segue_syntax::diagnostic::Code;
use std::rc::Rc;

#[derive(Clone)]
pub struct Layout {
    pub constructor: Rc<core::Constructor>,
    /// Where its identity is, if that is known only at run time.
    pub(super) identity: Option<Place>,
}

#[derive(Clone, Default)]
pub struct Layouts {
    variants: Table<TypeId, Rc<[Rc<core::Constructor>]>>,
    records: Table<TypeId, Rc<core::Record>>,
    /// The module path of each type whose name does not say it.
    pub paths: Table<TypeId, Symbol>,
    /// The inline records of the constructors seen so far, each with its tag if it is flat.
    inline: FxHashMap<TypeId, Option<u16>>,
}

/// A polymorphic variant, with OCaml's hash of its name.
pub fn tag(name: &str, arity: u32) -> Rc<core::Constructor> {
    let hash = name.bytes().fold(0u32, |hash, byte| hash.wrapping_mul(223).wrapping_add(byte.into()));
    let family = Family::Polymorphic((hash << 1).cast_signed() >> 1);
    Rc::new(core::Constructor {
        name: format!("`{name}").into(),
        tag: 0,
        arity,
        witnesses: 0,
        family,
        is_flat: false,
    })
}

pub fn arity(constructor: &Constructor) -> u32 {
    (constructor.witnessed.len() + constructor.fields.len()) as u32
}

pub fn extension(name: Symbol, tag: u16, constructor: &Constructor) -> Rc<core::Constructor> {
    let witnesses = constructor.witnessed.len() as u32;
    Rc::new(core::Constructor {
        name,
        tag,
        arity: arity(constructor),
        witnesses,
        family: Family::Exception,
        is_flat: false,
    })
}

/// `M.N.` and `t`, of `M.N.t`.
pub fn split_path(name: &str) -> (&str, &str) {
    name.split_at(name.rfind('.').map_or(0, |dot| dot + 1))
}

impl Emitted {
    pub(super) fn number_extension(&mut self, frame: FrameId, name: Symbol, own: &Rc<Constructor>) {
        let constructor = extension(name, self.extensions.len() as u16, own);
        self.extensions.push((constructor.clone(), own.clone()));
        self.bind_extension(frame, own, Layout { constructor, identity: None });
    }

    pub(super) fn bind_extension(&mut self, frame: FrameId, own: &Constructor, layout: Layout) {
        if let ConstructorKind::Extension { id, .. } = own.kind {
            self.identities.bind(frame, id, layout);
        }
    }
}

impl Elaborator<'_> {
    pub(super) fn declare_extension(&mut self, own: &Rc<Constructor>) {
        self.emitted.own_extensions += usize::from(!self.site.is_lazy);
        let has_no_tag = self.emitted.extensions.len() >= core::Constructor::DYNAMIC_TAG.into();
        if self.emitted.own_extensions > MAX_CONSTRUCTORS || has_no_tag {
            let message = format!("a program may have at most {MAX_CONSTRUCTORS} exceptions");
            return self.fail(Code::InvalidDeclaration, &message, "give one of them an argument");
        }
        self.emitted.number_extension(
            self.site.frame,
            format!("{}{}", self.site.prefix, own.name).into(),
            own,
        );
    }

    pub(super) fn find_extension(&self, own: &Constructor) -> Option<Layout> {
        let ConstructorKind::Extension { id, .. } = own.kind else { return None };
        self.emitted.identities.find(&self.emitted.frames, self.site.frame, id)
    }

    fn module_path(&self, id: TypeId) -> Symbol {
        let known = self.emitted.layouts.paths.find(&self.emitted.frames, self.site.frame, id);
        known.unwrap_or_else(|| split_path(&self.types.declaration(id).name).0.into())
    }

    pub fn constructor(&mut self, own: &Constructor) -> Layout {
        let layout = match own.kind {
            ConstructorKind::Variant { index, .. } => {
                let constructor = self.variant(own.owner).get(index as usize).cloned();
                constructor.map(|constructor| Layout { constructor, identity: None })
            }
            ConstructorKind::Extension { .. } => self.find_extension(own),
        };
        let layout = layout.unwrap_or_else(|| {
            self.not_ready();
            Layout { constructor: extension(own.name.clone(), 0, own), identity: None }
        });
        if let Some(record) =
            own.fields.first().filter(|_| own.has_inline_record).and_then(|&field| self.types.head_id(field))
        {
            self.emitted
                .layouts
                .inline
                .insert(record, layout.constructor.is_flat.then_some(layout.constructor.tag));
        }
        layout
    }

    fn variant(&mut self, owner: TypeId) -> Rc<[Rc<core::Constructor>]> {
        if let Some(known) = self.emitted.layouts.variants.own(self.site.frame, owner) {
            return known;
        }
        let original = self.types.original(owner);
        let Definition::Variant(all) = &self.types.declaration(original).definition else {
            return Rc::default();
        };
        let blocks = all.iter().filter(|own| arity(own) > 0).count() as u16;
        let (family, path, mut next) = (
            Family::Variant { constants: all.len() as u16 - blocks, blocks },
            self.module_path(owner),
            [0, 0],
        );
        let lay_out = |own: &Rc<Constructor>| {
            let (next, witnesses) = (&mut next[usize::from(arity(own) > 0)], own.witnessed.len() as u32);
            let name = if own.name.starts_with(char::is_alphabetic) {
                format!("{path}{}", own.name).into()
            } else {
                own.name.clone()
            };
            let tag = std::mem::replace(next, *next + 1);
            Rc::new(core::Constructor {
                name,
                tag,
                arity: arity(own),
                witnesses,
                family,
                is_flat: own.has_inline_record && witnesses == 0,
            })
        };
        let all: Rc<[_]> = all.iter().map(lay_out).collect();
        self.emitted.layouts.variants.bind(self.site.frame, owner, all.clone());
        all
    }

    /// The constructor of an inline record must have been laid out before it.
    pub fn record(&mut self, record: &Record) -> Rc<core::Record> {
        if let Some(known) = self.emitted.layouts.records.own(self.site.frame, record.owner) {
            return known;
        }
        let inline = self.emitted.layouts.inline.get(&record.owner).copied();
        let laid_out = Rc::new(core::Record {
            path: if inline.is_some() { Symbol::default() } else { self.module_path(record.owner) },
            fields: record
                .fields
                .iter()
                .map(|field| core::Field { name: field.name.clone(), mutable: field.mutable })
                .collect(),
            separate_cells: record.fields.iter().any(|field| field.mutable)
                && self.may_hold_open_code(record),
            tag: inline.flatten(),
        });
        self.emitted.layouts.records.bind(self.site.frame, record.owner, laid_out.clone());
        laid_out
    }

    /// Whether an immutable field may. Every copy of the declaration gives the same answer.
    fn may_hold_open_code(&mut self, record: &Record) -> bool {
        let fields: Vec<_> = record.fields.iter().filter(|field| !field.mutable).collect();
        let free = self.types.free_in(&fields.iter().map(|field| field.ty).collect::<Vec<_>>());
        let is_open = |variable: &_| {
            self.types.demand(*variable).is_none()
                && fields.iter().all(|field| !field.universals.contains(variable))
        };
        let open =
            Quantified { types: free.variables.into_iter().filter(is_open).collect(), labels: free.labels };
        let (_, shapes) =
            self.under(&open, |own| fields.iter().map(|field| own.shape(field.ty)).collect::<Vec<_>>());
        let Emitted { declarations, witnesses, .. } = &self.emitted;
        shapes
            .iter()
            .flat_map(Shape::names)
            .any(|name| Some(name) != declarations.dynamic && !witnesses.contains(&name))
    }
}
