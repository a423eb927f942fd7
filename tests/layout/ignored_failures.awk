# Prints each statement of a test script whose failure `set -e` would ignore: one with `&&`, one that
# begins with `!`, and a test of what a command prints, which forgets that command's own status.
{
    code = $0
    gsub(/'[^']*'/, "", code)
    is_quoted = in_quotes
    if (gsub(/'/, "", code) % 2 && code !~ /^ *#/ && code !~ /".*"/)
        in_quotes = !in_quotes
}

is_quoted || code ~ /^ *(#|if |elif |while )/ { next }

{ gsub(/\$\(\(.*\)\)/, "", code) }

code ~ /&&/ || code ~ /^ *! / || code ~ /\[ +-z +"\$\(/ { print FILENAME ":" FNR ": " $0 }
