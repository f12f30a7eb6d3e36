(* The twin of fusion.ml: the same combinators as closures. A stream is given its consumer once,
   and then takes steps, each of which yields at most one item. *)

type machine = { more : unit -> bool; step : unit -> unit }
type 'a stream = ('a -> unit) -> machine

let range (first : int) last : int stream = fun yield ->
  let next = ref first in
  { more = (fun () -> !next <= last); step = (fun () -> let x = !next in incr next; yield x) }

let map f (source : 'a stream) : 'b stream = fun yield -> source (fun x -> yield (f x))
let filter keep (source : 'a stream) : 'a stream = fun yield ->
  source (fun x -> if keep x then yield x)

let take count (source : 'a stream) : 'a stream = fun yield ->
  let left = ref count in
  let source = source (fun x -> decr left; yield x) in
  { source with more = (fun () -> !left > 0 && source.more ()) }

let flat_map (f : 'a -> 'b stream) (outer : 'a stream) : 'b stream = fun yield ->
  let inner = ref { more = (fun () -> false); step = ignore } in
  let outer = outer (fun x -> inner := f x yield) in
  { more = (fun () -> !inner.more () || outer.more ());
    step = (fun () -> if !inner.more () then !inner.step () else outer.step ()) }

let zip (left : 'a stream) (right : 'b stream) : ('a * 'b) stream = fun yield ->
  let held = ref None in
  let left = left (fun x -> held := Some x) in
  let right = right (fun y -> match !held with Some x -> held := None; yield (x, y) | None -> ()) in
  { more = (fun () -> (Option.is_some !held || left.more ()) && right.more ());
    step = (fun () -> if Option.is_some !held then right.step () else left.step ()) }

let sum (source : int stream) =
  let total = ref 0 in
  let source = source (fun x -> total := !total + x) in
  while source.more () do source.step () done;
  !total

let usage = "usage: fusion squares|nested|zipped COUNT"
let is_odd x = x land 1 = 1
let upto last = range 1 last

let stream n = function
  | "squares" -> upto n |> filter is_odd |> map (fun x -> x * x)
  | "nested" ->
    upto n |> flat_map (fun x -> upto x |> map (fun y -> x + y)) |> filter is_odd |> take n
  | "zipped" ->
    let left = upto n |> flat_map upto |> filter is_odd in
    let right = zip (upto n) (range 3 n) |> flat_map (fun (x, y) -> range y (x + y) |> take 100) in
    zip left right |> map (fun (x, y) -> x * y) |> take n
  | _ -> Tool.fail usage

let () =
  match Tool.arguments with
  | [ name; count ] -> Printf.printf "%d\n" (sum (stream (Tool.natural usage count) name))
  | _ -> Tool.fail usage
