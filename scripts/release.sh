#!/usr/bin/env bash
# Writes the release archive, after checking that the command in it runs and builds an example
# outside the checkout.
#
# usage: scripts/release.sh [FOLDER]     (default: target/dist)
# With SEGUE=PATH it packs that binary instead of building one.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
destination=${1:-$root/target/dist}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

if [ -z "${SEGUE:-}" ]; then
  target=${CARGO_TARGET_DIR:-$root/target}
  cargo build --profile dist --locked --manifest-path "$root/Cargo.toml" --target-dir "$target"
  SEGUE=$target/dist/segue
fi
version=$("$SEGUE" --version)
name=segue-${version#segue }-x86_64-linux
tree=$work/$name

# The layout is that of a prefix such as ~/.local.
describe() {
  mkdir -p "$(dirname "$tree/share/$1")"
  "$SEGUE" "${@:2}" > "$tree/share/$1"
}
install -D "$SEGUE" "$tree/bin/segue"
describe man/man1/segue.1 man
describe bash-completion/completions/segue completions bash
describe zsh/site-functions/_segue completions zsh
describe fish/vendor_completions.d/segue.fish completions fish
cp -R "$root"/{README.md,LICENSE,docs,editors,examples} "$tree"
tar --create --gzip --sort=name --owner=0 --group=0 --numeric-owner --file "$work/$name.tar.gz" -C "$work" "$name"

rm -r "$tree"
tar --extract --file "$work/$name.tar.gz" -C "$work"
from_source=$(cd "$tree" && env -i bin/segue run examples/power.sg)
from_executable=$(cd "$tree" && env -i bin/segue build examples/power.sg -o ../power && env -i ../power)
if [[ $from_source != *"2^10 = 1024" || $from_executable != "$from_source" ]]; then
  echo "release.sh: the packed segue gives a wrong result for examples/power.sg" >&2
  exit 1
fi

mkdir -p "$destination"
mv "$work/$name.tar.gz" "$destination"
(cd "$destination" && sha256sum "$name.tar.gz" > "$name.tar.gz.sha256")
echo "$destination/$name.tar.gz"
