(* Lists what OCaml's library declares, one name a line: its sort, its path, and its type.

     ocamlopt -I +compiler-libs ocamlcommon.cmxa stdlib_names.ml && ./a.out > ../stdlib_names.txt *)

open Types

let () = Compmisc.init_path (); Printtyp.Naming_context.enable false
let env = Compmisc.initial_env ()

let rec replace (old, by) text =
  let size = String.length old in
  let rec at index =
    if index + size > String.length text then text
    else if String.sub text index size <> old then at (index + 1)
    else String.sub text 0 index ^ by ^ replace (old, by) (String.sub text (index + size) (String.length text - index - size))
  in
  at 0

(* One line, with each module under the name that programs use. *)
let text print x =
  let buffer = Buffer.create 80 in
  let out = Format.formatter_of_buffer buffer in
  Format.pp_set_geometry out ~max_indent:999_999 ~margin:1_000_000;
  Format.fprintf out "%a@?" print x;
  let words = String.split_on_char ' ' (replace ("\n", " ") (Buffer.contents buffer)) in
  List.fold_right replace
    [ ("Stdlib.", ""); ("Stdlib__", ""); ("CamlinternalFormatBasics.", ""); ("CamlinternalLazy.t", "lazy_t"); (" [@@immediate]", "") ]
    (String.concat " " (List.filter (( <> ) "") words))

let rec describe path =
  let shown = String.concat "." (match Longident.flatten path with "Stdlib" :: (_ :: _ as rest) -> rest | all -> all) in
  let line sort id text = Printf.printf "%s\t%s.%s\t%s\n" sort shown (Ident.name id) text in
  let inside id = Longident.Ldot (path, Ident.name id) in
  let module_type path = Mtype.scrape env (Env.scrape_alias env (snd (Env.find_module_by_name path env)).md_type) in
  let item = function
    | Sig_value (id, _, _) -> line "val" id (text Printtyp.type_scheme (snd (Env.find_value_by_name (inside id) env)).val_type)
    | Sig_type (id, _, _, _) ->
      let declared = snd (Env.find_type_by_name (inside id) env) and name = Ident.name id in
      let print declared =
        let whole = text (Printtyp.type_declaration id) declared ^ " " in
        String.trim (replace (shown ^ "." ^ name ^ " ", name ^ " ") (String.sub whole 5 (String.length whole - 5)))
      in
      let is_itself = String.ends_with ~suffix:(" " ^ name) (print declared) && print declared = replace ("." ^ name, "") (print declared) in
      if shown = "Bool" || shown = "Unit" then line "type" id ("t = " ^ String.lowercase_ascii shown)
      else if declared.type_kind = Type_abstract && declared.type_private = Public && not is_itself then line "type" id (print declared)
      else line "type" id (print { declared with type_manifest = None })
    | Sig_typext (id, _, _, _) ->
      let constructor = Env.find_constructor_by_name (inside id) env in
      let arrow argument result = Btype.newgenty (Tarrow (Nolabel, argument, result, commu_ok)) in
      line "constructor" id (text Printtyp.type_scheme (List.fold_right arrow constructor.cstr_args constructor.cstr_res))
    | Sig_modtype (id, _, _) ->
      let declared = Option.get (snd (Env.find_modtype_by_name (inside id) env)).mtd_type in
      line "signature" id (text Printtyp.modtype (Mtype.scrape env declared))
    | Sig_module (id, _, _, _, _) ->
      (match module_type (inside id) with
       | Mty_signature _ -> describe (inside id)
       | other -> line "functor" id (text Printtyp.modtype other))
    | Sig_class _ | Sig_class_type _ -> ()
  in
  match module_type path with Mty_signature items -> List.iter item items | _ -> ()

let () = describe (Longident.Lident "Stdlib")
