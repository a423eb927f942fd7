# shellcheck shell=bash
# copy_checkout SOURCE FOLDER: the tracked files as they stand, as a repository with one commit.
# A build in the copy's own build/ finds in ccache, if that is in use, what SOURCE's has compiled.
copy_checkout() {
    export CCACHE_BASEDIR=$PWD
    mkdir "$2"
    git -C "$1" ls-files -z | tar -C "$1" --null -T - -c | tar -C "$2" -x
    git -C "$2" init -q -b main
    git -C "$2" add -A
    git -C "$2" -c user.name=test -c user.email=test@localhost commit -qm copy
}
