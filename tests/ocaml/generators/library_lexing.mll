(* ocamllex -q library_lexing.mll && grep -v "^#" library_lexing.ml > ../library_lexing.sg *)
{ (* Generated from generators/library_lexing.mll. *) }

rule token = parse
  | ' '+ { token lexbuf }
  | '\n' { Lexing.new_line lexbuf; token lexbuf }
  | (['a'-'z']+ as name) ('=' (['0'-'9']+ as value))? { Some (name ^ ":" ^ match value with Some digits -> digits | None -> "-") }
  | '"' { Some (quoted (Buffer.create 8) lexbuf) }
  | eof { None }

and quoted buffer = parse
  | '"' { Buffer.contents buffer }
  | _ as c { Buffer.add_char buffer c; quoted buffer lexbuf }

{
let rec show input =
  match token input with
  | Some text ->
    let place = Lexing.lexeme_end_p input in
    Printf.printf "%s %d:%d\n" (if String.length text > 20 then "long" else text) place.pos_lnum (place.pos_cnum - place.pos_bol);
    show input
  | None -> ()
  | exception Failure reason -> print_endline reason

let text = "ab=12 c\n \"x y\" " ^ String.make 3000 'z' ^ "=1 de=7 f= g"
let () = show (Lexing.from_string text)

let () =
  let at = ref 0 in
  show (Lexing.from_function (fun bytes _ ->
      let count = min 7 (String.length text - !at) in
      Bytes.blit_string text !at bytes 0 count;
      at := !at + count;
      count))
}
