# Shell functions that install Debian or Ubuntu packages, as root or through sudo.

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif command -v sudo >/dev/null && sudo "$@"; then
        return 0
    else
        echo "This step needs root. Ask an administrator to run: $*" >&2
        return 1
    fi
}

apt_update() {
    [ -n "${apt_is_fresh:-}" ] || as_root apt-get update -qq >&2 || return 1
    apt_is_fresh=1
}

apt_install() {
    echo "Installing system packages: $* ..." >&2
    apt_update &&
        as_root env DEBIAN_FRONTEND=noninteractive \
            apt-get install -y -qq --no-install-recommends "$@" >&2
}
