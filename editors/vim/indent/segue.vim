" Segue is indented as OCaml is.
runtime! indent/ocaml.vim
