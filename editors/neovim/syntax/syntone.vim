syntax keyword syntoneKeyword and else fn for if import in next not ode or param probe state then voice when with
syntax keyword syntoneBoolean true false
syntax match syntoneNumber /\<\d\+\(\.\.\@!\d*\)\=\([eE][-+]\=\d\+\)\=\w*/
syntax match syntoneString /"[^"]*"/
syntax match syntoneKeyword /\("\s*\)\@<=as\>/
syntax match syntoneModule /\<\h\w*\ze\.\h/
syntax match syntoneComment "//.*"
syntax region syntoneComment start="/\*" end="\*/"

highlight default link syntoneKeyword Keyword
highlight default link syntoneBoolean Boolean
highlight default link syntoneNumber Number
highlight default link syntoneModule Type
highlight default link syntoneString String
highlight default link syntoneComment Comment
