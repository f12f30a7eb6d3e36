autocmd BufRead,BufNewFile *.sg,*.sgi set filetype=segue
