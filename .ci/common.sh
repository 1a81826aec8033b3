# Sourced by the scripts in this folder. Gives them $root, a temporary $work, and a few steps.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# pip is told not to compile, so each module must keep its bytecode from its first import.
unset PYTHONPATH PYTHONDONTWRITEBYTECODE
export PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_ROOT_USER_ACTION=ignore OPENBLAS_NUM_THREADS=1
NEWEST_PYTHON=3.15
cache=${NPEXT_CI_CACHE:-${XDG_CACHE_HOME:-${HOME:-$work}/.cache}/npext-ci}

step() { printf '\n== [%3d s] %s\n' "$SECONDS" "$*"; }

# conda_prefix NAME MICROMAMBA_ARGUMENTS...: make $cache/NAME from conda-forge, unless it is there.
conda_prefix() {
    [[ -e $cache/$1/.created ]] && return
    micromamba create --quiet --yes --prefix "$cache/$1" -c conda-forge "${@:2}" >&2 &&
        touch "$cache/$1/.created"
}

# find_python 3.13: print an interpreter of that version, from PATH, pyenv, uv or conda-forge.
# Each is tried, because a pyenv shim exists even for a version that it will not run.
find_python() {
    local candidate
    for candidate in $(type -ap "python$1" python3 python) \
        "${PYENV_ROOT:-${HOME:-}/.pyenv}"/versions/"$1"*/bin/python \
        "$(uv python find "$1" 2>/dev/null)"; do
        "$candidate" -c "
import ensurepip, sys, sysconfig
assert sys.version.startswith('$1.') and not sysconfig.get_config_var('Py_GIL_DISABLED')
print(sys.executable)" 2>/dev/null && return
    done
    command -v micromamba >/dev/null && conda_prefix "python-$1" "python=$1" pip &&
        echo "$cache/python-$1/bin/python"
}

# python_or_default 3.13: the same, but fall back on python3 with a warning.
python_or_default() {
    find_python "$1" && return
    echo "!!!!!!!! WARNING: PYTHON $1 WAS NOT FOUND, SO IT IS NOT TESTED. Using $(python3 -V)." >&2
    command -v python3
}

# make_venv PYTHON FOLDER PIP_ARGUMENTS...
make_venv() {
    "$1" -m venv "$2"
    "$2/bin/python" -m pip install --quiet --no-compile "${@:3}"
}

# Copy what git tracks or would track, so that no build product of the checkout is used.
copy_sources() {
    mkdir -p "$1"
    git -C "$root" ls-files -z --cached --others --exclude-standard |
        tar -C "$root" --null --ignore-failed-read -T - -cf - | tar -C "$1" -xf -
}

# build_packages BUILD_ARGUMENTS...: write to $work/dist. A wheel is built from the sdist.
build_packages() {
    copy_sources "$work/sources"
    make_venv python3 "$work/builder" build
    "$work/builder/bin/python" -m build "$@" --outdir "$work/dist" "$work/sources" \
        >"$work/build.log" 2>&1 || { cat "$work/build.log"; return 1; }
}

# run_example VENV: run the main example and the README's own, in an empty folder.
run_example() {
    (cd "$(mktemp -d "$work/example.XXXXXX")" &&
        "$1/bin/python" -W error "$root/docs/examples/quickstart.py" --quick &&
        sed -n '/^```python/,/^```$/{/^```/!p}' "$root/README.md" | "$1/bin/python" -W error -)
}
