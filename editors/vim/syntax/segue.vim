if exists("b:current_syntax")
  finish
endif

syntax case match
syntax iskeyword @,48-57,_,39

syntax keyword segueKeyword and as assert begin constraint end exception external fun function
syntax keyword segueKeyword functor in include lazy let module mutable nonrec of open private rec
syntax keyword segueKeyword sig struct type val
syntax keyword segueControl do done downto else for if match then to try when while with
syntax keyword segueOperator asr land lor lsl lsr lxor mod or
syntax keyword segueBoolean true false
syntax keyword segueReserved class inherit initializer method new object virtual

" Of two matches that start at one place, the later one wins.
syntax match segueOperator "[-!$%&*+/:<=>?@^|~]\%(\%(\.[<~]\)\@![-!$%&*+./:<=>?@^|~]\)*"
syntax match segueConstructor "\<\u\k*\|`\a\k*"
syntax match segueModule "\<\u\k*\ze\.[^<~]"
syntax match segueLabel "[~?][a-z_]\k*:\="
syntax match segueTypeVariable "''\=[A-Za-z_]\k*"
syntax match segueNumber "\<\d[0-9_]*\%(\.\~\@![0-9_]*\)\=\%([eE][-+]\=\d[0-9_]*\)\=[lLn]\="
syntax match segueNumber "\<0[xX]\x[0-9A-Fa-f_]*\%(\.[0-9A-Fa-f_]*\)\=\%([pP][-+]\=\d\+\)\=[lLn]\="
syntax match segueNumber "\<0[oObB][0-7_]\+[lLn]\="
syntax match segueCharacter "'\%([^\\']\|\\[\\'\"ntbr ]\|\\\d\d\d\|\\x\x\x\|\\o\o\o\o\)'"
syntax match segueStaging "\.<\|>\.\~\@!\|\.\~\|\.!\|!\.[<~]\@!"
syntax match segueTransition "{\s*\%(\%('\k\+\|?\)\s*\)*}"
syntax match segueDirective "^#\l\k*\|\%^#!.*"
syntax match segueAttribute "\[\%(@\{1,3}\|%\{1,2}\)[A-Za-z_.]\+"

syntax match segueEscape contained "\\\%([\\'\"ntbr ]\|\d\d\d\|x\x\x\|o\o\o\o\|u{\x\+}\|$\)"
syntax region segueString start=+"+ skip=+\\.+ end=+"+ contains=segueEscape,@Spell
syntax region segueString start="{\z([a-z_]*\)|" end="|\z1}" contains=@Spell

" Comments nest, and a string in one may hold `*)`.
syntax region segueComment start="(\*" end="\*)" contains=segueComment,segueCommented,@Spell
syntax region segueCommented contained start=+"+ skip=+\\.+ end=+"+
syntax match segueCommented contained +'\\\="'+

syntax sync minlines=500

highlight default link segueKeyword Keyword
highlight default link segueControl Conditional
highlight default link segueOperator Operator
highlight default link segueBoolean Boolean
highlight default link segueReserved Error
highlight default link segueConstructor Constant
highlight default link segueModule Include
highlight default link segueLabel Label
highlight default link segueTypeVariable Type
highlight default link segueNumber Number
highlight default link segueCharacter Character
highlight default link segueStaging Special
highlight default link segueTransition Special
highlight default link segueDirective PreProc
highlight default link segueAttribute PreProc
highlight default link segueEscape SpecialChar
highlight default link segueString String
highlight default link segueComment Comment
highlight default link segueCommented Comment

let b:current_syntax = "segue"
