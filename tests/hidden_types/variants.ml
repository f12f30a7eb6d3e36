(* Polymorphic variants and extensible types, matched, compared and hashed. *)
type shape = [ `Dot | `Blank | `Quite_negative | `Circle of float | `Line of int * int | `Text of string ]
type event = ..
type event += Tick | Moved of float * int | Named of { name : string; mutable count : int }
type event += Clock = Tick

let all : shape list = [ `Text "a"; `Dot; `Circle 2.; `Quite_negative; `Line (1, 2); `Blank; `Circle 1. ]
let describe = function
  | `Dot | `Blank -> "small"
  | `Circle 1. -> "unit circle"
  | `Circle r -> string_of_float r
  | `Line (a, b) -> string_of_int (a + b)
  | #shape -> "other"

let fresh () =
  let module M = struct type event += Own of int end in
  ((fun n -> M.Own n), function M.Own n -> n | Clock -> -1 | Moved (_, n) -> n | _ -> 0)

let () =
  List.sort compare all |> List.iter (fun shape -> Printf.printf "%s:%d " (describe shape) (Hashtbl.hash shape));
  Printf.printf "%b\n" (List.memq `Blank all);
  let make, read = fresh () in
  let other, _ = fresh () in
  [ make 4; other 5; Tick; Moved (1., 6); Named { name = "n"; count = 0 } ]
  |> List.iter (fun event -> Printf.printf "%d " (read event));
  Printf.printf "%b %b %b\n" (make 1 = make 1) (make 1 = other 1) (Hashtbl.hash (make 1) = Hashtbl.hash (make 1))
