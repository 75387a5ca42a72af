# shellcheck shell=bash
# Bash completion for segue. The words come from `segue --help`, so they are never out of date.

_segue() {
  local current=${COMP_WORDS[COMP_CWORD]} command=("${COMP_WORDS[0]}") word help subcommands options
  COMPREPLY=()
  help=$("${command[@]}" --help 2>/dev/null)
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}" ''; do
    subcommands=$(sed -n '/^Subcommands:/,$ s/^  \([a-z][a-z-]*\).*/\1/p' <<<"$help")
    if [[ -n $word ]] && grep -qxF -- "$word" <<<"$subcommands"; then
      command+=("$word")
      help=$("${command[@]}" --help 2>/dev/null)
    fi
  done
  options=$(sed -n 's/^  \(-.,\)\?\(--[a-z-]*\).*/\2/p' <<<"$help")
  if [[ $current == -* ]]; then
    mapfile -t COMPREPLY < <(compgen -W "$options" -- "$current")
  elif [[ ${COMP_WORDS[COMP_CWORD - 1]} != --run-dir ]]; then
    mapfile -t COMPREPLY < <(compgen -W "$subcommands" -- "$current")
  fi
}

complete -o default -F _segue segue
