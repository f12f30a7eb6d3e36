if exists("b:did_ftplugin")
  finish
endif
let b:did_ftplugin = 1

setlocal commentstring=(*\ %s\ *) comments=sr:(*,mb:\ ,ex:*)
setlocal expandtab shiftwidth=2 iskeyword+=39 suffixesadd=.sg,.sgi

let b:undo_ftplugin = "setlocal commentstring< comments< expandtab< shiftwidth< iskeyword< suffixesadd<"
