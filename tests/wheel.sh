#!/usr/bin/env bash
# Installs a built wheel outside the checkout, and uses it from another folder.
# The dependencies are those of .venv, which spares downloading them again.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
python=$checkout/.venv/bin/python
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
mkdir "$folder/with spaces"
cd "$folder/with spaces"

"$python" -m build --outdir dist "$checkout" >build.log 2>&1 || { cat build.log; exit 1; }
"$python" -m venv --without-pip env
"$python" -m pip --python env/bin/python install --quiet --no-deps dist/*.whl
site='import site; print(site.getsitepackages()[0])'
installed=$(env/bin/python -c "$site")
"$python" -c "$site" >"$installed/dependencies.pth"
test -f "$installed/crrt_core/py.typed"
test ! -e "$installed/conf"
env/bin/python -c 'import sys, pipeline; assert pipeline.__file__.startswith(sys.prefix)'

env/bin/python -m pipeline +experiment=robust_unlabeled replicates=2 only.panels=[linear] 2>&1 | tee run.log
test "$(grep -c 'Compiling kernels' run.log)" = 1
env/bin/python -m pipeline --config-dir "$checkout/tests/pipeline/custom" +experiment=toy executor=serial
test -s results/robust_unlabeled/report.html
env/bin/python -c 'from sklearn.datasets import load_diabetes as d; d(as_frame=True).frame.to_csv("d.csv")'
env/bin/crrt test d.csv --x bmi --y target --seed 1 --json | grep '"pvalue": 0.005'
