//! Loaded modules. One lives while a closure, a quote, a frame or another live module uses it.

use super::debugger::{Registration, Symbol};
use super::package::{Knowledge, Package, Retained};
use super::space::{Pages, Space};
use crate::error::Error;
use crate::memory::{Code, Heap, Object, Word};
use crate::system::{Frame, Stack};
use rustc_hash::FxHashMap;
use segue_backend::{Relocation, Roots};
use segue_ir::core::{Declarations, Position};
use segue_ir::flow::{Atom, FuncId, Instance, Kind, Site, SiteId, Static, StaticId, Table, field};
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::io;
use std::ops::Range;

/// About what a unit's tables and retained bodies cost: a fixed part, and a multiple of its code.
const OVERHEAD_BYTES: u64 = 1024;
const BYTES_PER_CODE_BYTE: u64 = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lifetime {
    Permanent,
    Collected,
}

pub struct Unit {
    pub place: Range<u64>,
    /// Without its code and relocations.
    pub tables: segue_backend::Object,
    pub functions: Table<FuncId, u64>,
    pub statics: Table<StaticId, u64>,
    pub knowledge: Knowledge,
    pub registration: Option<Registration>,
    objects: Vec<u64>,
    imports: Vec<u64>,
    lifetime: Lifetime,
    marked: Cell<bool>,
}

impl Unit {
    fn offset(&self, address: u64) -> u32 {
        (address - self.place.start) as u32
    }

    pub fn listing(&self) -> String {
        let length = (self.place.end - self.place.start) as usize;
        // SAFETY: a unit's place is readable, and does not change, for as long as the unit exists.
        let code = unsafe { std::slice::from_raw_parts(self.place.start as *const u8, length) };
        let names: Vec<&str> = self.knowledge.functions.iter().map(|function| &*function.name).collect();
        segue_backend::disassemble_loaded(&self.tables, code, &names)
    }

    pub fn symbols(&self, declarations: &Declarations) -> Vec<Symbol> {
        let address = |offset: u32| self.place.start + u64::from(offset);
        let symbol = |((_, range), Retained { name, position, .. }): (&(_, Range<u32>), &Retained)| {
            let name = match declarations.files.get(position.file.0 as usize).filter(|_| position.line > 0) {
                Some(file) => format!("{name} at {}:{}", file.path, position.line),
                None => name.to_string(),
            };
            Symbol {
                place: address(range.start)..address(range.end),
                name: name.replace(char::is_control, "?"),
            }
        };
        self.tables.functions.iter().zip(&self.knowledge.functions).map(symbol).collect()
    }

    fn cost(&self) -> u64 {
        OVERHEAD_BYTES + BYTES_PER_CODE_BYTE * (self.place.end - self.place.start)
    }
}

pub struct Units {
    space: Space,
    by_start: BTreeMap<u64, Unit>,
    /// Weak: an entry goes with its unit.
    instances: FxHashMap<Instance, u64>,
}

impl Units {
    pub fn new(bytes: u64, pages: Pages) -> io::Result<Units> {
        Ok(Units {
            space: Space::new(bytes, pages)?,
            by_start: BTreeMap::new(),
            instances: FxHashMap::default(),
        })
    }

    pub fn at(&self, address: u64) -> Option<&Unit> {
        self.by_start
            .range(..=address)
            .next_back()
            .map(|(_, unit)| unit)
            .filter(|unit| address < unit.place.end)
    }

    pub fn instance(&self, instance: &Instance) -> Option<u64> {
        self.instances.get(instance).copied()
    }

    /// The place in the user's files of the call that returns to this address, and then those of the
    /// inlined calls around it.
    pub fn positions(&self, return_address: u64) -> impl Iterator<Item = Position> {
        let call = return_address.wrapping_sub(1);
        self.at(call).into_iter().flat_map(move |unit| unit.tables.positions(unit.offset(call)))
    }

    /// Whether this code was compiled after the program started.
    pub fn is_generated(&self, address: u64) -> bool {
        self.at(address).is_some_and(|unit| unit.lifetime == Lifetime::Collected)
    }

    /// The body of each quote, and where the quote starts.
    pub fn quotes(&self) -> impl Iterator<Item = (&Site, Position)> {
        let all = self.by_start.values().map(|unit| &unit.knowledge);
        all.flat_map(|known| known.quotes.iter().map(|&(site, start)| (&known.sites[site], start)))
    }

    /// The site of a quote, a staged closure or a suspension.
    pub fn site(&self, holder: Object) -> &Site {
        let site = holder.child(field::SITE);
        let unit = &self.by_start[&site.field(field::SITE_UNIT).bits()];
        &unit.knowledge.sites[SiteId(site.field(field::SITE_INDEX).bits() as u32)]
    }

    /// Gives the address of the entry function. [`Units::learn`] must follow before the unit's sites
    /// or functions are looked at.
    pub fn load(&mut self, package: Package, lifetime: Lifetime, heap: &mut Heap) -> Result<u64, Error> {
        let Package {
            object: mut tables,
            entry,
            function_count,
            static_count,
            statics: constants,
            imports,
            addresses,
            ..
        } = package;
        let mut code = std::mem::take(&mut tables.code);
        let place = self.space.allocate(code.len()).ok_or(Error::TooMuchCode(self.space.bytes()))?;
        let mut functions = Table::filled(function_count, 0);
        imports.iter().for_each(|&(id, address)| functions[id] = address);
        tables.functions.iter().for_each(|(id, range)| functions[*id] = place.start + u64::from(range.start));

        let (mut statics, mut objects) = (Table::filled(static_count, 0), addresses);
        for (id, constant) in constants {
            statics[id] = build_static(&constant, place.start, &functions, &statics, heap).address();
            objects.push(statics[id]);
        }
        for relocation in std::mem::take(&mut tables.relocations) {
            let mut patch =
                |offset: u32, bytes: &[u8]| code[offset as usize..][..bytes.len()].copy_from_slice(bytes);
            match relocation {
                Relocation::Static { offset, target } => patch(offset, &statics[target].to_le_bytes()),
                Relocation::Relative { offset, target } => {
                    patch(
                        offset,
                        &(target.wrapping_sub(place.start + u64::from(offset)) as u32).to_le_bytes(),
                    );
                }
            }
        }
        self.space.write(place.clone(), &code).map_err(Error::Memory)?;

        let (entry, imports) = (functions[entry], imports.into_iter().map(|(_, address)| address).collect());
        let (knowledge, marked) = (Knowledge::default(), Cell::new(false));
        let unit = Unit {
            place,
            tables,
            functions,
            statics,
            knowledge,
            registration: None,
            objects,
            imports,
            lifetime,
            marked,
        };
        heap.charge(if lifetime == Lifetime::Collected { unit.cost() } else { 0 });
        self.by_start.insert(unit.place.start, unit);
        Ok(entry)
    }

    /// Completes the unit whose entry this is.
    pub fn learn(&mut self, entry: u64, mut knowledge: Knowledge) -> &mut Unit {
        let (_, unit) = self.by_start.range_mut(..=entry).next_back().expect("the unit is loaded");
        self.instances.extend(
            std::mem::take(&mut knowledge.instances)
                .into_iter()
                .map(|(instance, id)| (instance, unit.functions[id])),
        );
        unit.knowledge = knowledge;
        unit
    }

    /// Calls `visit` with the address of every pointer in these frames.
    pub fn each_root(&self, frames: impl Iterator<Item = Frame>, visit: &mut dyn FnMut(*mut u64)) {
        // A deep stack repeats a few return addresses.
        let mut recent: [(u64, Option<(&Unit, &Roots)>); 16] = [(0, None); 16];
        for Frame { return_address, pointer } in frames {
            let (known, found) = &mut recent[(return_address ^ return_address >> 4) as usize % 16];
            if *known != return_address {
                let roots = self
                    .at(return_address)
                    .and_then(|unit| Some((unit, unit.tables.roots(unit.offset(return_address))?)));
                (*known, *found) = (return_address, roots);
            }
            let mut at = |distance: u32| visit((pointer - 8 * u64::from(distance)) as *mut u64);
            match *found {
                Some((unit, Roots::Listed(range))) => {
                    unit.tables.root_lists[range.start as usize..range.end as usize]
                        .iter()
                        .for_each(|&distance| at(distance));
                }
                Some((_, Roots::All(range))) => range.clone().for_each(at),
                None => {}
            }
        }
    }

    fn mark(&self, address: u64, objects: &mut Vec<u64>) -> Range<u64> {
        let Some(first) = self.at(address) else { return 0..0 };
        let mut waiting = Vec::new();
        let mut next = Some(first);
        while let Some(unit) = next {
            if !unit.marked.replace(true) {
                objects.extend(&unit.objects);
                waiting.extend(unit.imports.iter().filter_map(|&import| self.at(import)));
            }
            next = waiting.pop();
        }
        first.place.clone()
    }

    fn sweep(&mut self) -> u64 {
        let before = self.by_start.len();
        self.by_start.retain(|_, unit| unit.marked.replace(false));
        if self.by_start.len() < before {
            let mut instances = std::mem::take(&mut self.instances);
            instances.retain(|_, address| self.at(*address).is_some());
            self.instances = instances;
            self.space.keep_only(self.by_start.values().map(|unit| unit.place.clone()));
        }
        self.by_start.values().filter(|unit| unit.lifetime == Lifetime::Collected).map(Unit::cost).sum()
    }
}

fn build_static(
    constant: &Static,
    unit: u64,
    functions: &Table<FuncId, u64>,
    statics: &Table<StaticId, u64>,
    heap: &mut Heap,
) -> Object {
    // SAFETY: a static refers to earlier ones, and to objects that the compiler has just seen.
    let object = |address| Word::Object(unsafe { Object::at(address) });
    let word = |atom: &Atom| match *atom {
        Atom::Int(number) => Word::Int(number),
        Atom::Float(bits) => Word::Float(f64::from_bits(bits)),
        Atom::Immediate(tag) => Word::Immediate(tag),
        Atom::Static(id) => object(statics[id]),
        Atom::Address(address) => object(address),
        Atom::Code(id) => Word::Int(functions[id] as i64),
        Atom::Value(_) => unreachable!("the fields of a static are constants"),
    };
    match constant {
        Static::Object(kind, tag, fields) => {
            heap.constant(*kind, *tag, &fields.iter().map(word).collect::<Vec<_>>())
        }
        Static::Bytes(bytes) => heap.constant_string(bytes),
        Static::Site(site) => {
            heap.constant(Kind::Site, 0, &[Word::Int(unit as i64), Word::Int(site.0.into())])
        }
    }
}

/// The units and the stack, for one collection. Scanning the roots shares them with the sweep.
pub struct Running<'a, 'u> {
    pub units: &'a RefCell<&'u mut Units>,
    pub stack: &'a Stack,
    pub innermost: Option<Frame>,
    /// The return addresses of the last backtrace.
    pub traced: &'a [u64],
    /// The unit that was marked last, which is most often the next one too.
    pub last: Range<u64>,
}

impl Code for Running<'_, '_> {
    fn keep_roots(&mut self, objects: &mut Vec<u64>) {
        let units = self.units.borrow();
        let permanent = units.by_start.values().filter(|unit| unit.lifetime == Lifetime::Permanent);
        let running = self.stack.frames(self.innermost).map(|frame| frame.return_address);
        let running = running.chain(self.traced.iter().copied()).map(|address| address.wrapping_sub(1));
        permanent.map(|unit| unit.place.start).chain(running).for_each(|address| self.keep(address, objects));
    }

    fn keep(&mut self, address: u64, objects: &mut Vec<u64>) {
        if !self.last.contains(&address) {
            self.last = self.units.borrow().mark(address, objects);
        }
    }

    fn sweep(&mut self) -> u64 {
        self.units.borrow_mut().sweep()
    }
}
