//! The ways of writing that the optimiser looks for, with random expressions in their holes.
//!
//! In a template a letter stands for a type (see [`Letters`]). `$g` is an expression of type `g`,
//! and `$g[i1 g2]` one that may use the template's variables `i1` and `g2`. Such a variable is
//! written `@i1`, or `#i1` with its annotation, and has the type of its letter. No hole sees any
//! other name of the template, so none can start a recursion.

use super::{Container, Generator, Type};
use std::collections::HashMap;

/// Each template follows the letter of its type.
const LOOPS: &[&str] = &[
    "i let a = $I and sum = ref 0 in for @i1 = ~ to Array.length a - ~ - 1 do
       let #i2 = a.(@i1 + ~) in sum := 3 * !sum + $i[i1 i2] done; !sum",
    "i let a = $I and sum = ref 0 in for i = 0 to Array.length a - 1 + ~ do sum := 3 * !sum + a.(i) done; !sum",
    "i let a = $I and b = $I in for i = 0 to Array.length a - 1 do say (a.(i) + b.(i + ~)) done; a.(0)",
    "I let n = ~ + 3 in let a = Array.make (n + ~) $i in for i = ~ to n - 1 do a.(i + ~) <- i; say i done; a",
    "I let n = opaque 3 in let a = Array.make (n + ~) 1 in for i = 1 to n + ~ do a.(i - 1) <- i; say i done; a",
    "I let a = $I in for @i1 = Array.length a - 1 + ~ downto ~ do a.(@i1) <- a.(@i1) + $i[i1] done; a",
    "f let a = $F and sum = ref $f in for i = 0 to Array.length a - 1 do
       let #f1 = a.(i) in sum := !sum *. $f[f1] +. a.(i); a.(i) <- !sum done; !sum",
    "D let a = $D in for i = 1 to Array.length a - 1 do let x = a.(i - 1) in a.(i - 1) <- a.(i); a.(i) <- x done; a",
    "i let a = ref $I and sum = ref 0 in
       for i = 0 to Array.length !a - 1 do sum := !sum + !a.(i); if $b then a := $I done; !sum",
    "f let m = [| $F; $F |] and sum = ref 0. in for i = 0 to Array.length m - 1 do
       for j = 0 to Array.length m.(0) - 1 do sum := !sum +. m.(i).(j); m.(1 - i) <- m.(j land 1) done done; !sum",
    "i let s = $s and sum = ref 0 in for i = ~ to String.length s - 1 + ~ do
       let #c1 = s.[i] in if i < 3 then sum := !sum + $i[c1] done; !sum",
    "i let a = $I and i = ref ~ in while !i < Array.length a + ~ && a.(!i) <> $i do i := !i + 1 done; !i",
    "i let a = $I in let rec go i sum = if i >= Array.length a + ~ then sum else go (i + 1) (2 * sum + a.(i)) in go ~ 0",
    "i let a = $I in let rec go i = if i < ~ then -1 else if a.(i) = $i then i else go (i - 1) in go (Array.length a - 1 + ~)",
    "i let a = $I and i = $i in if i >= ~ && i < Array.length a + ~ then a.(i) + a.(i + ~) else -1",
    "i let n = ref 0 in for i = max_int - 1 - ~ land 1 to opaque max_int do n := !n + i land 3 done;
       for i = min_int + 1 downto opaque min_int do incr n done; !n",
    "u let first = $i land 3 in for @i1 = first to first + ~ + 1 do for @i2 = @i1 downto first do $u[i1 i2] done done",
    "k let r = ref $k in for @i1 = 0 to ~ + 1 do let #k1 = !r in r := $k[i1 k1] done; !r",
    "k let a = ref $k and b = ref $k in
       for _ = 0 to opaque 2 do let #k1 = !a in a := !b; if $b then b := $k[k1] else b := @k1 done; !a",
    "k let r = ref $k and n = ref 0 in while incr n; !n < 3 do let #k1 = !r in if $b[k1] then r := $k[k1] done; !r",
    "k let a = Array.make 2 $k in for i = 0 to 1 do let #k1 = a.(1 - i) in a.(i) <- $k[k1] done; a.(~ land 1)",
    "i let r = ref $i in let bump #i1 = r := !r + $i[i1]; !r in for i = 0 to 2 do r := !r * 2 + bump i done; !r",
    "i let a = ref $i and b = ref $i in let c = if $b then a else b in c := !a + 1; b := !b * 2; !a - !b + !c",
    "i let r = ref 0 and all = ref [] in
       for i = 0 to 2 do let own = ref i in all := (fun () -> incr own; r := !r + !own) :: !all done;
       fold (fun () f -> f (); f ()) () !all; !r",
    "f let p = { x = $i; y = $f; name = \"\" } in
       for _ = 0 to 2 do let #f1 = p.y in p.y <- $f[f1] +. float_of_int p.x done; { p with x = 0 }.y +. p.y",
    "g let rec go n (#g1, #t1) = if n = 0 then @g1 else go (n - 1) (if $b then ($g[g1 t1], @t1) else (@g1, $t[t1])) in
       go (opaque 2) ($g, $t)",
    "g let (#t1, #f1) = if $b then ($t, $f) else (let pair = ($t, $f) in ignore (opaque pair); pair) in $g[t1 f1]",
];

const HANDLERS: &[&str] = &[
    "i let r = ref 0 in for @i1 = 0 to 2 do
       try r := !r + 1; r := !r * $i[i1]; if $b[i1] then raise (Boom !r); r := !r + 5 with Boom n -> r := !r - 2 * n done; !r",
    "k let r = ref $k in (try for @i1 = 0 to 3 do let #k1 = !r in r := $k[k1]; if @i1 = ~ + 1 then raise Quiet done with Quiet -> ()); !r",
    "i let a = $I and sum = ref 0 in for i = -1 to 3 do
       sum := !sum + (try 12 / a.(i) with Division_by_zero -> !sum | Invalid_argument _ -> 100) done; !sum",
    "f let x = $f and r = ref $f in (try r := !r +. x; opaque (fun () -> if $b then raise (Spill (x, $s))) (); r := 0.
       with Spill (y, s) -> print_string s; r := !r *. y); !r +. x",
    "g let rec go n = match if n > 0 then raise (Boom n) else $t with #t1 -> $g[t1] | exception Boom m when n > 0 -> say m; go (n - 1) in go 2",
    "g let rec go @i1 = if @i1 = 0 then (if $b then raise (Boom 2) else $g) else try go (@i1 - 1) with Boom n when n = @i1 -> $g[i1] in go 3",
    "g try (try $g with Boom @i1 -> $u[i1]; raise (Spill ($f, $s))) with Spill (@f1, @s1) -> $g[f1 s1] | Quiet -> $g",
    "d let exception Found of int in let r = ref $d in
       try for @i1 = 0 to 3 do r := $d[i1]; if $b[i1] then raise (Found @i1) done; $d with Found n -> say n; !r",
    "g let guard f finally = match f () with x -> finally (); x | exception e -> finally (); raise e in guard (fun () -> $g) (fun () -> $u)",
    "g let e = if $b then Boom $i else if $b then Quiet else Spill ($f, $s) in
       try raise (opaque e) with Boom @i1 -> $g[i1] | Spill (@f1, _) when @f1 > 1. -> $g[f1] | _ -> $g",
];

const CALLS: &[&str] = &[
    "g let f #t1 = $u[t1]; fun #d1 #f1 -> $g[t1 d1 f1] in opaque f $t $d $f",
    "g let f #t1 #f1 #d1 = $g[t1 d1 f1] in let h = opaque (f $t) in let k = opaque (h $f) in ignore (h 1. $d); k $d",
    "g let f = if $b then fun #f1 #t1 -> $g[f1 t1] else fun #f2 -> $u[f2]; fun #t2 -> $g[f2 t2] in f $f $t",
    "g let f #i1 #t1 #g1 = $g[i1 t1 g1] in fold (fun #g2 h -> h $t @g2) $g (map f [ 1; 2 ])",
    "g let rec go n f #g1 = if n = 0 then f @g1 else go (n - 1) (fun #g2 -> f $g[g1 g2]) @g1 in go 2 (fun #g3 -> $g[g3]) $g",
    "g let rec go n f h #g1 = if n = 0 then @g1 else go (n - 1) h f (f @g1) in go 3 (fun #g2 -> $g[g2]) (fun #g3 -> $g[g3]) $g",
    "g let make #t1 = fun #g1 -> $g[t1 g1] in let rec go n f h x = if n = 0 then x else go (n - 1) h f (f x) in go 2 (make $t) (make $t) $g",
    "g let rec go n (f, h) x = if n = 0 then h x else go (n - 1) (if $b then (h, f) else (f, h)) (f x) in
       go 2 ((fun #g1 -> $g[g1]), (fun #g2 -> $g[g2])) $g",
    "g let #t1 = $t in let rec even n = if n = 0 then fun () -> $g[t1] else opaque odd (n - 1)
       and odd n = if n = 0 then fun () -> $g[t1] else even (n - 1) in even ($i land 3) ()",
    "g let flip = $b in let pick x y = if flip then x else y in let #f1 = pick $f $f and #t1 = pick $t $t in pick $g[f1] $g[t1]",
    "g let n = $i in let rec last x = function [] -> say n; x | y :: rest -> last y rest in
       let #f1 = last 0.5 [ $f; $f ] in (fun () -> last $g[f1] [ $g ]) ()",
    "g let swap (x, y) = (y, x) in let both f (x, y) = (f x, f y) in
       let (#f1, #t1) = swap ($t, $f) in snd (swap (both same ($g[f1], $g[t1])))",
    "i let rec size = function Tip -> 1 | Fork (l, #d1, r) -> size l + 2 * size r + $i[d1] in
       let rec grow n x = if n = 0 then Tip else Fork (grow (n - 1) x, x, if $b then Tip else grow (n - 1) x) in size (grow 2 $d)",
    "i let order x y = if x < y then -1 else if x = y then 0 else compare x y + 1 in order $d $d + 3 * order $f $f + 9 * order $i $i",
    "d let x = $d and y = $d in if $b then min x y else max x y",
    "b let a = ref $d in let b = if $b then a else ref !a in a == b || opaque a != a",
];

const TABLES: &[&str] = &[
    "g match $i with 0 -> $g | 1 | 5 -> $g | 2 -> $g | 3 when $b -> $g | 4 | 7 | 8 -> $g | -1 | 64 | 1000003 -> $g | _ -> $g",
    "i match $i with -9223372036854775808 -> 1 | -8 -> 2 | -1 -> 3 | 0 -> 4 | 1 -> 5 | 2 -> 6 | 9223372036854775807 -> 7 | _ -> 8",
    "g match $c with 'a' .. 'f' | '\\n' -> $g | 'e' .. 'y' as @c1 when $b[c1] -> $g | '\\128' .. '\\255' -> $g | 'z' | '\\000' -> $g | _ -> $g",
    "i match ($s, $b) with (\"\", _) -> 1 | (\"a\", true) -> 2 | ((\"ab\" | \"a\" | \"1\"), _) -> 3 | (_, false) -> 4 | _ -> 5",
    "i let n = $i in n / 2 + n mod 8 + n / -4 + n mod 7 + n / 1000003 + n / -1 + n mod -1 + n * 8 + n lsr 63",
    "i let x = $f and y = $f in (if x < y then 1 else 0) + (if not (x >= y) then 2 else 0) + (if x <> y then 4 else 0) + 8 * compare x y",
];

/// Naming a module costs a program the time to check it, so these are rare.
const LIBRARY: &[&str] = &[
    "g List.fold_left (fun #g1 #t1 -> $g[g1 t1]) $g (List.rev_map (fun #d1 -> $t[d1]) $L)",
    "L List.sort compare (List.filter (fun #d1 -> $b[d1]) (List.append $L $L))",
    "D Array.map (fun #f1 -> $d[f1]) (Array.init 2 (fun #i1 -> $f[i1]))",
    "g Array.fold_left (fun #g1 #d1 -> $g[g1 d1]) $g (Array.sub (Array.append $D [| $d |]) (~ + 1) 1)",
    "k let table = Hashtbl.create 1 and key = $d in Hashtbl.replace table key $k; Hashtbl.replace table $d $k;
       match Hashtbl.find_opt table key with Some #k1 -> @k1 | None -> $k",
    "s Printf.sprintf \"%d %5.2f %s%c\" $i $f $s $c",
    "s let b = Bytes.make 3 $c in for i = 0 to Bytes.length b - 1 + ~ do Bytes.set b i $c done; Bytes.to_string b",
    "g let #t1 = $t in Gc.full_major (); $g[t1]",
];

/// The types that the letters stand for in one use of a template.
struct Letters {
    /// `g`, the type that the context asks for.
    goal: Type,
    /// `k`, which may be stored.
    closed: Type,
    /// `d`, which may be compared. `D` is an array of it, and `L` a list.
    data: Type,
    /// `t`.
    any: Type,
}

impl Letters {
    fn type_of(&self, word: &str) -> Type {
        match word.as_bytes()[0] {
            b'g' => self.goal.clone(),
            b'k' => self.closed.clone(),
            b'd' => self.data.clone(),
            b't' => self.any.clone(),
            b'i' => Type::Int,
            b'f' => Type::Float,
            b'b' => Type::Bool,
            b'c' => Type::Char,
            b's' => Type::String,
            b'u' => Type::Unit,
            b'I' => Type::Int.inside(Container::Array),
            b'F' => Type::Float.inside(Container::Array),
            b'D' => self.data.inside(Container::Array),
            b'L' => self.data.inside(Container::List),
            _ => panic!("no type has the letter of {word}"),
        }
    }
}

impl Generator {
    pub(super) fn idiom(&mut self, goal: &Type, size: usize) -> String {
        let family = match self.random.usize(..40) {
            0..=16 => LOOPS,
            17..=23 => HANDLERS,
            24..=35 => CALLS,
            36..=38 => TABLES,
            _ => LIBRARY,
        };
        let (result, template) = self.pick(family).split_at(1);
        let closed = if goal.is_closed() { goal.clone() } else { self.closed_type(1) };
        let letters = Letters { goal: goal.clone(), closed, data: self.data_type(), any: self.any_type(1) };
        let result = letters.type_of(result);
        if result == *goal {
            return self.expand(template, &letters, size);
        }
        let value = self.expand(template, &letters, size / 2);
        self.show_and_continue(&value, &result, goal, size / 2)
    }

    /// `~` is a small offset, which puts some loops just out of bounds.
    fn expand(&mut self, mut template: &str, letters: &Letters, size: usize) -> String {
        let size = size * 3 / 2 / template.matches('$').count().max(2);
        let (mut text, mut names) = (String::new(), HashMap::new());
        while let Some(position) = template.find(['$', '@', '#', '~']) {
            let (before, rest) = template.split_at(position);
            let (mark, rest) = rest.split_at(1);
            let length = rest.find(|next: char| !next.is_ascii_alphanumeric()).unwrap_or(rest.len());
            let word;
            (word, template) = rest.split_at(length);
            let mut name = |this: &mut Self, word| names.entry(word).or_insert_with(|| this.name()).clone();
            text += before;
            text += &match mark {
                "~" => self.pick(&["0", "0", "0", "0", "0", "0", "1", "(-1)"]).to_owned(),
                "@" => name(self, word),
                "#" => format!("({} : {})", name(self, word), letters.type_of(word)),
                _ => self.scoped(|this| {
                    if let Some((visible, rest)) =
                        template.strip_prefix('[').and_then(|rest| rest.split_once(']'))
                    {
                        template = rest;
                        for word in visible.split(' ') {
                            let name = name(this, word);
                            this.declare_as(&name, &letters.type_of(word));
                        }
                    }
                    this.expr(&letters.type_of(word), size)
                }),
            };
        }
        format!("({text}{template})")
    }
}
