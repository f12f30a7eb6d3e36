//! Frames: one for the program, and one for each application of a functor.

use rustc_hash::FxHashMap;
use std::hash::Hash;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct FrameId(u32);

impl FrameId {
    pub const ROOT: FrameId = FrameId(0);
}

/// For each frame after the root, the one in which its functor was defined.
#[derive(Clone, Default)]
pub struct Frames(Vec<FrameId>);

impl Frames {
    pub fn inside(&mut self, parent: FrameId) -> FrameId {
        self.0.push(parent);
        FrameId(self.0.len() as u32)
    }

    /// The frame and those around it.
    pub fn chain(&self, frame: FrameId) -> impl Iterator<Item = FrameId> + '_ {
        std::iter::successors(Some(frame), |frame| Some(self.0[(frame.0 as usize).checked_sub(1)?]))
    }
}

/// What the checker's identities stand for in each frame.
#[derive(Clone)]
pub struct Table<K, V>(FxHashMap<(FrameId, K), V>);

impl<K, V> Default for Table<K, V> {
    fn default() -> Self {
        Table(FxHashMap::default())
    }
}

impl<K: Copy + Eq + Hash, V: Clone> Table<K, V> {
    pub fn bind(&mut self, frame: FrameId, key: K, value: V) {
        self.0.insert((frame, key), value);
    }

    pub fn unbind(&mut self, frame: FrameId, key: K) {
        self.0.remove(&(frame, key));
    }

    pub fn own(&self, frame: FrameId, key: K) -> Option<V> {
        self.0.get(&(frame, key)).cloned()
    }

    pub fn find(&self, frames: &Frames, frame: FrameId, key: K) -> Option<V> {
        frames.chain(frame).find_map(|frame| self.own(frame, key))
    }
}
