//! A program that runs some loops on arrays of many lengths, and prints all that they write.

use super::expression::Theme;
use super::shape::{self, Loop};
use fastrand::Rng;
use std::fmt::Write;

const LOOPS: usize = 10;
const RUNS: usize = 4;
/// Room for the offsets in indices.
const MARGIN: usize = 40;
const LONGEST: usize = 1400;

const PRELUDE: &str = r#"
let say n = print_int n; print_char ' '
let bits x = if x <> x then 1 else Int64.to_int (Int64.bits_of_float x)
let say_float x = say (bits x)
let rounded x = Int32.float_of_bits (Int32.bits_of_float x)
type singles = (float, Bigarray.float32_elt, Bigarray.c_layout) Bigarray.Array1.t
let shared = ref 0
let next () = state := !state * 6364136223846793005 + 1442695040888963407; !state lsr 33
let some_int _ =
  let n = next () in
  match n land 15 with 0 -> !state | 1 -> max_int - n land 3 | 2 -> min_int + n land 64 | _ -> (n lsr 4) land 511 - 200
let some_float _ =
  let n = next () in
  if n land 31 > 0 then float ((n lsr 5) land 4095 - 1500) /. (if n land 1 = 0 then 2. else 7.)
  else [| nan; infinity; neg_infinity; 0.; -0.; 1e300; 5e-324; 3e9 |].((n lsr 5) land 7)
let repeated count few = Array.concat (List.init (count / Array.length few + 1) (fun _ -> few))
let text count few = Bytes.concat Bytes.empty (List.init (count / Bytes.length few + 1) (fun _ -> few))
let ints = repeated room (Array.init 101 some_int) and floats = repeated room (Array.init 103 some_float)
let bytes = text (4 * room) (Bytes.init 211 (fun _ -> let n = next () in Char.chr (n lsr 8 land if n land 3 = 0 then 7 else 255)))
let all_singles = Bigarray.(Array1.of_array float32 c_layout floats)
let singles at size =
  let all = Bigarray.(Array1.create float32 c_layout size) in
  Bigarray.Array1.(blit (sub all_singles at size) all);
  all
let attempt f (size, short, same, rows, uses_y, uses_v, lag) n o p k r =
  let ints at size = Array.sub ints at size and floats at size = Array.sub floats at size in
  let a = ints n size and x = floats n size and s = Bytes.sub bytes n (4 * size) in
  let both = singles n (size + 2 * margin) in
  let u = Bigarray.Array1.sub both margin size in
  let b = if same then a else ints 1 short and y = if same then x else floats 2 short in
  let t = if same then s else Bytes.sub bytes 3 (if short < size then short else 4 * size) in
  let v = if same then Bigarray.Array1.sub both (margin + lag) short else singles 1 short in
  let m = Array.init 13 (fun row -> if row <> 2 then floats row size else if rows then y else floats 0 short) in
  let before = Array.copy b in
  (try f a b x y s t u v m n o p k r with Exit -> print_string "exit " | Invalid_argument why -> print_string why);
  if b <> before then say (Array.fold_left (fun hash n -> hash * 31 + n) 0 b);
  if uses_y then say (Array.fold_left (fun hash x -> hash * 31 + bits x + bits x lsr 32) 0 y);
  if uses_v then (let hash = ref 0 in for i = 0 to short - 1 do hash := !hash * 31 + bits v.{i} lsr 20 done; say !hash);
  say !shared;
  print_endline (Digest.to_hex (Digest.bytes t))
"#;

const PARAMETERS: &str = "(a : int array) (b : int array) (x : float array) (y : float array) s t (u : singles) (v : singles) \
                          (m : float array array) n o p k r";

pub fn generate(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let mut text =
        format!("let state = ref {} and room = {} and margin = {MARGIN}{PRELUDE}", rng.u32(..), 2 * LONGEST);
    for number in 0..LOOPS {
        let own = shape::generate(&mut rng);
        let _ = writeln!(text, "let loop{number} {PARAMETERS} =\n  {}", own.text);
        for _ in 0..RUNS {
            let _ = writeln!(
                text,
                "let () = attempt (Sys.opaque_identity loop{number}) {}",
                arguments(&mut rng, &own)
            );
        }
    }
    text
}

/// The lengths go past the longest step that a kernel of this theme takes, and its remainders.
fn arguments(rng: &mut Rng, own: &Loop) -> String {
    let longest = match own.theme {
        _ if own.is_heavy => 75,
        Theme::Bytes => 340,
        Theme::Shorts => 170,
        _ => 90,
    };
    let count = rng.usize(..=longest);
    let size = (own.stride * count + MARGIN).min(LONGEST);
    let short =
        if rng.u32(..5) == 0 { rng.usize(count / 2..=own.stride * count + 2).min(size) } else { size };
    let (same, rows) = (rng.u32(..4) == 0, rng.u32(..4) == 0);
    let (first, second) = (rng.choice([0, 0, 1, 2, 3, 35]).unwrap(), rng.choice([0, 1, 2, 5, 9]).unwrap());
    let integer = rng.choice([0i64, 1, 3, 97, 200, 255, 256, -2, 5000, 1 << 40]).unwrap();
    let float = rng.choice(["0.5", "(-0.)", "3.", "0.1", "nan"]).unwrap();
    let (uses_y, uses_v) = (own.text.contains("y.("), own.text.contains("v.{"));
    let lag = rng.choice([0, 0, 1, -1, 3, 8, 17, -20, 33, 40]).unwrap();
    format!(
        "({size}, {short}, {same}, {rows}, {uses_y}, {uses_v}, {lag}) {count} {first} {second} ({integer}) {float}"
    )
}
