(* The library's labels and optional arguments. *)

open StdLabels
open MoreLabels

let () =
  let words = String.split_on_char ~sep:' ' "to be or not" |> List.map ~f:String.uppercase_ascii in
  print_endline (String.concat ~sep:"," (List.sort words ~cmp:compare));
  print_endline (String.sub "labels" ~len:3 ~pos:1);
  let array = Array.init 4 ~f:float_of_int in
  Array.blit ~src:array ~dst:array ~src_pos:0 ~dst_pos:2 ~len:2;
  print_float (Array.fold_left array ~init:0.5 ~f:( +. ));
  print_float (Float.ArrayLabels.fold_left ~f:max ~init:0. (Float.Array.make 2 3.));
  Printf.printf " %b %b\n" (String.starts_with "abc" ~prefix:"ab") (Bytes.ends_with ~suffix:(Bytes.of_string "x") Bytes.empty)

module Names = Map.Make (String)
module Numbers = Set.Make (Int)
module Table = Hashtbl.Make (struct include Int let hash n = n end)

let () =
  let table = Hashtbl.create ~random:false 4 and own = Table.create 4 in
  Hashtbl.replace table ~key:"a" ~data:1;
  Table.add own ~data:"b" ~key:2;
  Hashtbl.iter table ~f:(fun ~key ~data -> Printf.printf "%s%d " key data);
  print_string (Table.fold own ~init:"" ~f:(fun ~key:_ ~data text -> text ^ data));
  Names.(empty |> add ~key:"c" ~data:3 |> update ~key:"c" ~f:(Option.map succ) |> iter ~f:(fun ~key ~data -> Printf.printf " %s%d " key data));
  Printf.printf "%d\n" (Numbers.fold (Numbers.of_list [ 1; 2 ]) ~init:0 ~f:( + ))

let () =
  Printf.printf "%d %d %d\n" (Option.value ~default:1 None) (Option.fold (Some 1) ~some:succ ~none:0) (Result.fold ~error:String.length ~ok:Fun.id (Error "abc"));
  Printf.printf "%d %b\n" (Either.fold ~left:succ ~right:pred (Right 5)) (Either.equal ~left:( = ) ~right:( = ) (Left 1) (Right 1));
  Fun.protect ~finally:(fun () -> print_endline "tidied") (fun () -> print_endline (Option.get (Filename.chop_suffix_opt ~suffix:".ml" "a.ml")));
  print_endline (Filename.quote_command "my tool" ~stdout:"o" ~stderr:"o" [ "it's" ]);
  let path = Filename.temp_file ~temp_dir:"." "a" ".b" in
  Printf.printf "%s\n" (Filename.dirname path);
  Sys.remove path;
  let current = ref 1 and options = Arg.align ~limit:6 [ ("-long-name", Arg.Unit ignore, " Long"); ("-n", Arg.Int print_int, "N Short") ] in
  Arg.parse_argv ~current [| "a"; "b"; "-n"; "4"; "rest" |] options print_endline "";
  print_string (Arg.usage_string options "usage")

type Format.stag += Depth of int

let () =
  let open Format in
  let comma out () = fprintf out ",@ " in
  set_geometry ~max_indent:10 ~margin:20;
  printf "@[<hv 2>[%a%t]@]@." (pp_print_list ~pp_sep:comma (pp_print_option ~none:(fun out () -> pp_print_string out "none") pp_print_int))
    [ Some 1000; None; Some 3000; Some 4000 ] (pp_print_custom_break ~fits:("", 0, "") ~breaks:(",", -2, ""));
  printf "%a@." (pp_print_result ~ok:pp_print_int ~error:pp_print_string) (Error "e");
  (try set_geometry ~max_indent:5 ~margin:5 with Invalid_argument reason -> printf "%s@." reason);
  set_tags true;
  set_formatter_stag_functions
    { (get_formatter_stag_functions ()) with mark_open_stag = (function Depth n -> string_of_int n | _ -> "?") };
  open_stag (Depth 3);
  printf "@{<b>text@}";
  close_stag ();
  print_newline ()

let () =
  let cell = lazy (print_string "once "; 1.5) and boxed = List.map ~f:(fun f -> f ()) [ (fun () -> Obj.repr 2.5); (fun () -> Obj.repr max_float) ] in
  (match cell with lazy x -> print_float (x +. Lazy.force cell));
  Printf.printf " %b %g %d\n" (Lazy.is_val (lazy 1)) (Obj.obj (List.hd boxed)) (Obj.magic 'a');
  let before = Gc.minor_words () in
  Gc.set { (Gc.get ()) with space_overhead = 200 };
  Printf.printf "%b %d\n" (Gc.minor_words () >= before) (Gc.get ()).space_overhead
