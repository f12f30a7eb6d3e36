(* Pipelines of Fusion_streams, and two back ends for them: quoted code, and the text of a C program.
   This is a MetaOCaml program, and keeps open code in existential constructors. *)

module Pipelines (B : Fusion_streams.BACK_END) = struct
  open Fusion_streams.Make (B)
  open B

  let is_odd x = x land int 1 = int 1
  let upto last = range (int 1) last
  let products pairs = map (fun (x, y) -> x * y) pairs

  let stream n = function
    | `Squares -> upto n |> filter is_odd |> map (fun x -> x * x)
    | `Nested ->
      upto n |> flat_map (fun x -> upto x |> map (fun y -> x + y)) |> filter is_odd |> take n
    | `Zipped ->
      let left = upto n |> flat_map upto |> filter is_odd in
      let right =
        zip (upto n) (range (int 3) n) |> flat_map (fun (x, y) -> range y (x + y) |> take (int 100))
      in
      zip left right |> products |> take n

  let sum pipeline n finish = fold ( + ) (int 0) (stream n pipeline) finish
end

(* An expression is a function, so that a loop evaluates it anew under --unstaged too. *)
module Quoted = struct
  type 'a exp = unit -> 'a code
  type cell = int ref code

  let int (n : int) () = .< n >.
  let ( + ) a b () = .< .~(a ()) + .~(b ()) >.
  let ( * ) a b () = .< .~(a ()) * .~(b ()) >.
  let ( land ) a b () = .< .~(a ()) land .~(b ()) >.
  let ( = ) (a : int exp) b () = .< .~(a ()) = .~(b ()) >.
  let ( <= ) (a : int exp) b () = .< .~(a ()) <= .~(b ()) >.
  let ( && ) a b () = .< .~(a ()) && .~(b ()) >.
  let ( || ) a b () = .< .~(a ()) || .~(b ()) >.
  let with_cell name k () = letl ~name .< ref 0 >. (fun cell -> k cell ())
  let get cell () = .< ! .~cell >.
  let set cell value () = .< .~cell := .~(value ()) >.
  let name value k () = letl ~name:"x" (value ()) (fun x -> k (fun () -> x) ())
  let block statements () = seqs (List.map (fun statement -> statement ()) statements)
  let branch condition yes no () = .< if .~(condition ()) then .~(yes ()) else .~(no ()) >.
  let loop condition body () = .< while .~(condition ()) do .~(body ()) done >.
end

module C_text = struct
  type 'a exp = string
  type cell = string

  let count = ref 0

  let variable stem value k =
    incr count;
    let name = stem ^ string_of_int !count in
    Printf.sprintf "long %s = %s;\n%s" name value (k name)

  let binary operator a b = Printf.sprintf "(%s %s %s)" a operator b
  let int = string_of_int
  let ( + ) = binary "+"
  let ( * ) = binary "*"
  let ( land ) = binary "&"
  let ( = ) = binary "=="
  let ( <= ) = binary "<="
  let ( && ) = binary "&&"
  let ( || ) = binary "||"
  let with_cell stem k = variable stem "0" k
  let get cell = cell
  let set = Printf.sprintf "%s = %s;\n"
  let name value k = variable "x" value k
  let block = String.concat ""
  let branch = Printf.sprintf "if %s {\n%s} else {\n%s}\n"
  let loop = Printf.sprintf "while %s {\n%s}\n"
end

let generate pipeline =
  let module P = Pipelines (Quoted) in
  let print total () = .< print_int .~(total ()); print_newline () >. in
  .< fun n -> .~(P.sum pipeline (fun () -> .< n >.) print ()) >.

let print_c pipeline =
  let module P = Pipelines (C_text) in
  let print total = "printf(\"%ld\\n\", " ^ total ^ ");\n" in
  print_string "#include <stdio.h>\n#include <stdlib.h>\nint main(int argc, char **argv) {\n";
  Printf.printf "long n = atol(argv[argc - 1]);\n%s}\n" (P.sum pipeline "n" print)

let usage = "usage: fusion squares|nested|zipped (COUNT | --code | --c)"

let () =
  let pipeline = function
    | "squares" -> `Squares
    | "nested" -> `Nested
    | "zipped" -> `Zipped
    | _ -> Tool.fail usage
  in
  match Tool.arguments with
  | [ name; "--code" ] -> Format.printf "%a@." print_code (generate (pipeline name))
  | [ name; "--c" ] -> print_c (pipeline name)
  | [ name; count ] -> Runcode.run (generate (pipeline name)) (Tool.natural usage count)
  | _ -> Tool.fail usage
