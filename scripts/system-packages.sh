# Shell functions that install Debian or Ubuntu packages, as root or through sudo.

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    else
        command -v sudo >/dev/null && sudo "$@"
    fi
}

apt_update() {
    command -v apt-get >/dev/null || return 1
    [ -n "${apt_is_fresh:-}" ] || as_root apt-get update -qq >&2 || return 1
    apt_is_fresh=1
}

apt_install() {
    echo "Installing system packages: $* ..." >&2
    apt_update &&
        as_root env DEBIAN_FRONTEND=noninteractive \
            apt-get install -y -qq --no-install-recommends "$@" >&2 && return
    echo "They could not be installed. An administrator can run: apt-get install $*" >&2
    return 1
}
