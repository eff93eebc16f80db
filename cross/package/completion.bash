#!/bin/bash
# Completion for mbwuctl, mbwu-agent and mbwu-kvserver. Every word comes from the program's --help.

# Prints the words of the help on standard input that may follow the word $1: its choices, as in
# "--profile client|enterprise" or "mbwuctl ycsb load|run".
_mbwu_choices() {
    awk -v before="$1" '{
        gsub(/[][]/, "")
        for (i = 1; i < NF; i++) {
            count = split($i, words, "|")
            for (j = 1; j <= count; j++)
                if (words[j] == before && $(i + 1) ~ /^[a-z0-9.]+(\|[a-z0-9.-]+)+$/)
                    print $(i + 1)
        }
    }' | tr '|' '\n'
}

_mbwu() {
    local program=${1/#\~/$HOME} word=$2 before=$3 help commands='' offered
    help=$("$program" --help 2>/dev/null) || return 0
    commands=$(sed -n '/^Commands:/,/^$/s/^  \([a-z-]*\) .*/\1/p' <<<"$help")
    if [[ $commands && $COMP_CWORD -gt 1 ]] && grep -qxF -- "${COMP_WORDS[1]}" <<<"$commands"; then
        help=$("$program" "${COMP_WORDS[1]}" --help 2>/dev/null)
    elif [[ $commands && ( $COMP_CWORD -gt 1 || $word == -* ) ]]; then
        help=$("$program" run --help 2>/dev/null)
    fi

    if [[ $word == -* ]]; then
        offered=$(grep -oE '(^|[ [|])--?[A-Za-z][A-Za-z0-9-]*' <<<"$help --help" | tr -d ' [|')
    elif [[ $commands && $COMP_CWORD -eq 1 ]]; then
        offered=$commands
    else
        offered=$(_mbwu_choices "$before" <<<"$help")
    fi
    mapfile -t COMPREPLY < <(compgen -W "$(sort -u <<<"$offered")" -- "$word")
}

# Where nothing is offered, the shell completes a file's name.
complete -o default -F _mbwu mbwuctl mbwu-agent mbwu-kvserver
