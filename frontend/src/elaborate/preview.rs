//! What the types of some items stand for, where that is needed before the items run, or without them.

use super::Elaborator;
use super::functor::Closure;
use crate::modules::Member;
use crate::typed::{Item, RecursiveModules};

impl Elaborator<'_> {
    pub(super) fn preview_modules(&mut self, group: &RecursiveModules, is_own: bool) {
        for (items, members) in &group.modules {
            self.preview(items, is_own);
            for (forward, actual) in
                members.iter().filter(|(forward, _)| !matches!(forward, Member::Value(_)))
            {
                self.pass_member(actual, self.site.frame, forward, self.site.frame);
            }
        }
    }

    /// If the items will run in this frame, as `is_own` says, it also numbers their exceptions.
    pub(super) fn preview(&mut self, items: &[Item], is_own: bool) {
        for item in items {
            match item {
                _ if !self.goes_on() => return,
                Item::Extension(own) if is_own && self.site.is_top => self.extension(own),
                Item::Alias(Member::Value(_), ..) => {}
                Item::Alias(..) | Item::Functor(..) => self.items(std::slice::from_ref(item)),
                Item::Types(ids) => self.place_types(ids),
                Item::Module(name, items) => self.in_module(name, |own| own.preview(items, is_own)),
                Item::Generalised(_, items) | Item::Mentioned(items) => self.preview(items, is_own),
                Item::RecursiveModules(group) => self.preview_modules(group, is_own),
                Item::Apply(application)
                    if let Some(Closure::Static(home, body)) = self.closure(application.functor) =>
                {
                    self.through(application, home, [&body.parameter, &body.result], |own| {
                        own.preview(&body.items, false)
                    });
                }
                _ => {}
            }
        }
    }
}
