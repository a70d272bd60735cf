import subprocess
import sys
import zipfile

from conftest import ENVIRONMENT, ROOT

from fracl1.config.shipped import shipped_configs


def test_the_wheel_runs_its_configs_anywhere(folder):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    packed = {path.stem for path in (folder / "site").rglob("*.toml")}
    assert packed == set(shipped_configs())

    code = "import fracl1; print(fracl1.__file__, fracl1.render(fracl1.run('table4'), 'table'))"
    environment = ENVIRONMENT | {"PYTHONPATH": str(folder / "site")}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed.startswith(str(folder / "site"))
    assert "1.59220" in printed
