(* Asks ocamlc about both twins of each case, and stores why it refuses the second.

     ocaml judge.ml FILE...

   A case is a line "=== NAME" and a program. Where the program has «GOOD¦BAD», one twin has GOOD and
   the other BAD. open_code.txt is about staging, so OCaml has no verdict on it. *)

let rec find part text start =
  if start + String.length part > String.length text then None
  else if String.sub text start (String.length part) = part then Some start
  else find part text (start + 1)

let cut part text =
  let around at = (String.sub text 0 at, String.sub text (at + String.length part) (String.length text - at - String.length part)) in
  Option.map around (find part text 0)

let rec twin choose text =
  match cut "«" text with
  | None -> text
  | Some (before, rest) ->
    let both, after = Option.get (cut "»" rest) in
    before ^ choose (Option.get (cut "¦" both)) ^ twin choose after

(* The start of OCaml's error, if it has one. *)
let refusal program =
  let source = Filename.temp_file "twin" ".ml" and errors = Filename.temp_file "twin" ".txt" in
  Out_channel.with_open_bin source (fun out -> output_string out program);
  ignore (Sys.command (Filename.quote_command "ocamlc" [ "-w"; "-a"; "-i"; source ] ~stdout:Filename.null ~stderr:errors));
  let message = In_channel.with_open_bin errors In_channel.input_all in
  List.iter Sys.remove [ source; errors ];
  Option.map (fun (_, reason) -> List.hd (String.split_on_char '\n' reason)) (cut "Error: " message)

let judge case =
  let lines = List.filter (fun line -> line <> "" && not (String.starts_with ~prefix:"--- " line)) (String.split_on_char '\n' case) in
  let name = List.hd lines and program = String.concat "\n" (List.tl lines) in
  match (refusal (twin fst program), refusal (twin snd program)) with
  | None, Some reason when reason <> "Syntax error" -> Printf.sprintf "=== %s\n%s\n--- OCaml: %s\n" name program reason
  | Some reason, _ | _, Some reason -> failwith (name ^ ": " ^ reason)
  | None, None -> failwith (name ^ ": both twins are accepted")

let rec cases text = match cut "\n=== " text with Some (case, rest) -> case :: cases rest | None -> [ text ]

let () =
  for index = 1 to Array.length Sys.argv - 1 do
    let text = In_channel.with_open_bin Sys.argv.(index) In_channel.input_all in
    let judged = String.concat "\n" (List.map judge (List.tl (cases ("\n" ^ text)))) in
    Out_channel.with_open_bin Sys.argv.(index) (fun out -> output_string out judged)
  done
