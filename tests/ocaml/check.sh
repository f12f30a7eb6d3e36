#!/bin/sh
# Compiles each program in this folder with ocamlopt, and compares what it prints with the stored
# output. A .sg file with no .out beside it is a module that programs may name.
#
#   check.sh [NAME...]            check the named programs, or all of them
#   check.sh --update NAME...     store what the named programs print
#
# The stored outputs come from OCaml 4.14. OCaml 5 has another random generator.
set -eu

here=$(cd "$(dirname "$0")" && pwd)
command -v ocamlopt >/dev/null || { echo "check.sh: ocamlopt is not installed" >&2; exit 2; }

update=false
if [ "${1-}" = --update ]; then
  update=true
  shift
  [ $# -gt 0 ] || { echo "check.sh: --update needs the names of programs" >&2; exit 2; }
fi
[ $# -gt 0 ] || set -- "$here"/*.out
names=
for path in "$@"; do
  name=$(basename "$path")
  name=${name%.*}
  [ -f "$here/$name.sg" ] || [ -f "$here/$name.ml" ] || { echo "check.sh: there is no program $name" >&2; exit 2; }
  names="$names $name"
done

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

modules=
for source in "$here"/*.sg "$here"/*.ml; do
  name=$(basename "${source%.*}")
  cp "$source" "$name.ml"
  case "$names " in *" $name "*) continue ;; esac
  [ -f "$here/$name.out" ] || modules="$modules $name.ml"
done
# From an archive, a program links only the modules that it names.
ocamlopt -w -a -a -o modules.cmxa $(ocamldep -sort $modules)

failed=0
count=0
for name in $names; do
  count=$((count + 1))
  if ocamlopt -w -a unix.cmxa modules.cmxa "$name.ml" -o "$name.exe" && "./$name.exe" </dev/null >"$name.out"; then
    if $update; then cp "$name.out" "$here/$name.out"; fi
    if diff -u "$here/$name.out" "$name.out"; then continue; fi
  fi
  echo "FAILED: $name" >&2
  failed=$((failed + 1))
done
echo "$((count - failed)) of $count programs print their stored output under ocamlopt $(ocamlopt -version)"
[ "$failed" -eq 0 ]
