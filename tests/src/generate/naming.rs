//! What a program tells apart by name: labels, polymorphic variants and local exceptions.

use super::{Generator, Type};

impl Generator {
    pub(super) fn naming(&mut self, goal: &Type, size: usize) -> String {
        match self.random.usize(..4) {
            0 => self.labelled_call(goal, size),
            1 => self.polymorphic_variant(goal, size),
            2 => self.local_exceptions(goal, size),
            _ => self.exits(goal, size),
        }
    }

    /// Gives the arguments in any order and in two steps, and leaves out some optional ones.
    fn labelled_call(&mut self, goal: &Type, size: usize) -> String {
        let types: Vec<Type> = (0..self.random.usize(1..5)).map(|_| self.any_type(1)).collect();
        let (mut parameters, mut arguments, mut shown) = (String::new(), Vec::new(), String::new());
        let share = size / 2 / types.len();
        let values = self.exprs(&types, size / 3);
        let body = self.scoped(|this| {
            for (own, value) in types.iter().zip(values) {
                let default = this.random.bool().then(|| this.expr(own, share / 2));
                let name = this.declare(own);
                parameters += &match &default {
                    Some(default) => format!(" ?({name} : {own} = {default})"),
                    None => format!(" ~({name} : {own})"),
                };
                shown += &format!("say {}; ", this.observe(&name, own, 0));
                arguments.push(match (default, this.random.usize(..4)) {
                    (Some(_), 0) => String::new(),
                    (Some(_), 1) => format!("?{name}:(Some {value})"),
                    _ => format!("~{name}:({value})"),
                });
            }
            this.expr(goal, size / 2)
        });
        self.random.shuffle(&mut arguments);
        let (first, rest) = arguments.split_at(self.random.usize(..=arguments.len()));
        let (whole, partial, first, rest) = (self.name(), self.name(), first.join(" "), rest.join(" "));
        format!(
            "(let {whole}{parameters} () : {goal} = {shown}{body} in
              let {partial} = {whole} {first} in ({partial} {rest} () : {goal}))"
        )
    }

    /// Prints how two values compare, and their hashes.
    fn compared(left: &str, right: &str) -> String {
        format!(
            "say (compare {left} {right}); say (if {left} = {right} then 1 else 0);
             say (Hashtbl.hash {left}); say (Hashtbl.hash {right})"
        )
    }

    fn polymorphic_variant(&mut self, goal: &Type, size: usize) -> String {
        let mut names = ["A", "B", "Circle", "Nothing_at_all", "lower", "Zebra", "Quite_negative"];
        self.random.shuffle(&mut names);
        let tags: Vec<(&str, Option<Type>)> = names[..self.random.usize(1..6)]
            .iter()
            .map(|&name| (name, self.chance(0.6).then(|| self.data_type())))
            .collect();
        let [left, right] = [(); 2].map(|()| match self.pick(&tags) {
            (name, Some(own)) => format!("opaque (`{name} ({} : {own}))", self.expr(&own, size / 5)),
            (name, None) => format!("opaque `{name}"),
        });
        let mut cases = String::new();
        for (name, own) in &tags {
            cases += &self.scoped(|this| {
                let argument =
                    own.as_ref().map_or(String::new(), |own| format!("({} : {own})", this.declare(own)));
                format!("\n | `{name} {argument} -> {}", this.expr(goal, size / 2 / tags.len()))
            });
        }
        let (first, second) = (self.name(), self.name());
        let compared = Self::compared(&first, &second);
        format!("(let {first} = {left} in let {second} = {right} in {compared}; match {first} with {cases})")
    }

    /// Evaluates one declaration twice, with payloads of unrelated types.
    fn local_exceptions(&mut self, goal: &Type, size: usize) -> String {
        let [make, first, second, open] = [(); 4].map(|()| self.name());
        let (own, other) = (self.data_type(), self.data_type());
        let (value, foreign) = (self.expr(&own, size / 5), self.expr(&other, size / 5));
        let (raised, missed) = (self.pick(&[&first, &second]), self.leaf(goal));
        let (payload, caught) = self.scoped(|this| (this.declare(&own), this.expr(goal, size / 2)));
        format!(
            "(let {make} (type a) (payload : a) =
                let exception Local of a in
                (Local payload, function Local payload -> Some payload | _ -> None) in
              let {first}, {open} = {make} ({value} : {own}) in let {second}, _ = {make} ({foreign} : {other}) in
              {};
              try raise {raised} with failure ->
                match {open} failure with Some ({payload} : {own}) -> {caught} | None -> {missed})",
            Self::compared(&first, &second)
        )
    }

    /// Nests the handlers of one declaration, and leaves through one of them.
    fn exits(&mut self, goal: &Type, size: usize) -> String {
        let (nest, own) = (self.name(), self.data_type());
        let (value, level) = (self.expr(&own, size / 3), self.random.usize(..3));
        let (payload, caught) = self.scoped(|this| (this.declare(&own), this.expr(goal, size / 2)));
        format!(
            "(let rec {nest} depth (exits : ({own} -> exn) list) : {goal} =
                let exception Leave of {own} in
                let exits = (fun payload -> Leave payload) :: exits in
                try if depth = 2 then raise (List.nth exits {level} {value}) else {nest} (depth + 1) exits
                with Leave {payload} -> say depth; {caught}
              in {nest} 0 [])"
        )
    }
}
