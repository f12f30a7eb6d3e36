#!/usr/bin/env bash
# Builds examples/grep.sg, and checks its output and exit status against grep -E on a file of 50 MB.
# usage: bench/check-grep.sh [SEGUE]     Without SEGUE, it builds and uses the release binary.
set -euo pipefail
export LC_ALL=C
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

if [ $# -gt 0 ]; then segue=("$1"); else segue=(cargo run --quiet --release --manifest-path "$root/Cargo.toml" --); fi
"${segue[@]}" build "$root/examples/grep.sg" -o "$work/grep"

# Log lines, prose, runs of a and b, arbitrary bytes, empty lines, a few lines longer than the
# example's block, and no last newline.
awk -v size=50000000 '
  function below(n) { return int(rand() * n) }
  function word() { return words[1 + below(count)] }
  BEGIN {
    srand(1)
    count = split("the quick Brown fox jumps over lazy dogs THE color colour stage quote x_1 a.b (see) [1] 3.14 " \
                  "-42 0xFF user@example.org a+b {2} back\\slash theory bathe ^ $ and, or; end.", words, " ")
    split("GET GET POST PUT DELETE", methods, " ")
    while (written < size) {
      kind = below(20); line = ""
      if (kind < 7)
        line = sprintf("10.%d.%d.%d %02d:%02d %s /%s/%d %d", below(256), below(256), below(256), below(24),
                       below(60), methods[1 + below(5)], word(), below(100000), 200 + below(350))
      else if (kind < 16) for (n = below(14); n >= 0; n--) line = line word() (n ? (below(20) ? " " : "\t") : "")
      else if (kind < 18) for (n = below(40); n > 0; n--) line = line (below(2) ? "a" : "b")
      else if (kind < 19) for (n = below(60); n > 0; n--) line = line sprintf("%c", 11 + below(245))
      if (below(200000) == 0) for (line = line " long"; length(line) < 200000;) line = line " " line
      print line
      written += length(line) + 1
    }
    printf "the end"
  }' > "$work/text"

failures=0
check() {
  local ours=0 theirs=0 verdict=agrees
  "$work/grep" "$@" "$work/text" > "$work/ours" 2> /dev/null || ours=$?
  grep -aE "$@" "$work/text" > "$work/theirs" 2> /dev/null || theirs=$?
  if [ $ours != $theirs ] || ! cmp -s "$work/ours" "$work/theirs"; then verdict=DIFFERS failures=$((failures + 1)); fi
  printf '%-8s status %d %8d lines  %s\n' $verdict $theirs "$(wc -l < "$work/theirs")" "$*"
}

while IFS= read -r pattern; do check -- "$pattern"; done <<'PATTERNS'
fox
not in the file

^$
^the
end\.?$
^.{70,90}$
colou?r (stage|quote)+
(GET|POST) /[a-z]+/[0-9]{3,} [45][0-9][0-9]
^([0-9]{1,3}\.){3}2[0-4][0-9] .
[[:alpha:]_][[:alnum:]_]*@[[:lower:]]+\.(org|com)
[[:upper:]]{3}[[:blank:]][[:punct:]]
[[:cntrl:]][[:xdigit:]][[:space:]]
^[[:print:]]*[^[:graph:] ]
[]x-]4|[^]a-z0-9 ]{6}
[[.-.]][[=4=]][[:digit:]]
\(see\) \[1\]|a\+b \{2\}|k\\s
(^|, )the( |$)
a^b|x$y|\^ \$
^(ab|ba)*$
^(a*)*(b?a){,3}b{2}$
^(a|b)*a(a|b){6}$
^(a|b)*a(a|b){18}$
(|lazy )dogs()$
{2|a{
\<the\> \w+\s\bfox\b
\Bthe\B|\W\S\W{5}
long.*long.*long
(unclosed
[z-a]
a{3,2}
PATTERNS
check -i 'brown [^a-s]he'
check -v '[ab ]'
check -n 'fox fox|^the end$'
check -cv 'the'
check -inv '[a-z]|^$'

echo "$(wc -c < "$work/text") bytes, $failures disagreements"
[ $failures = 0 ]
