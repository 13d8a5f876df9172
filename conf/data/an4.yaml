defaults:
  - /shared/split@_here_
  - _self_

name: an4
root: null  # the folder that holds etc/ and wav/; null downloads the corpus
url: https://github.com/cmusphinx/an4/archive/b567d132f43304e70a2b2eca6077f22255311812.tar.gz
language_model: own  # the corpus's, with all words equally likely; an ARPA file; null estimates one
