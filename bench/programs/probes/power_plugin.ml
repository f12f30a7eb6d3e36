(* One function of fresh_power.sg, as MetaOCaml would hand it to ocamlopt -shared. *)
let f x = x * (x * (x * (x * (x * (x * (x * (x * (x * (x * 1))))))))) + 1
