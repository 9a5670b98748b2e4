"""Neither a user's file with the name of one of our packages nor a limit on size breaks an import."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dsgepy

ROOT = Path(dsgepy.__file__).parents[1]


def python(folder, *arguments, root=ROOT, **options):
    environment = os.environ | {"PYTHONPATH": str(root)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    environment.pop("PYTHONPYCACHEPREFIX", None)
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, **options)


@pytest.mark.long
def test_a_script_and_its_worker_get_our_packages(tmp_path):
    (tmp_path / "observables").mkdir()
    (tmp_path / "statespace.py").write_text("raise SystemExit('This is the wrong one.')")
    (tmp_path / "forecasts.py").write_text(
        "import dsgepy\n"
        "from forecasts.execution.pools import LocalPool\n"
        "pool = LocalPool(1)\n"
        "with pool:\n"
        "    print(pool.result(pool.submit(abs, -7)))\n"
    )
    run = python(tmp_path, "forecasts.py")
    assert run.stdout == "7\n"
    assert run.stderr.count("Warning") == 1
    assert "statespace.py. To import that, rename it" in run.stderr


def test_a_module_that_was_imported_first_is_named(tmp_path):
    (tmp_path / "observables.py").touch()
    run = python(tmp_path, "-c", "import observables, dsgepy")
    assert f"{tmp_path / 'observables.py'} hides dsgepy's own package 'observables'. Rename it" in run.stderr


def test_a_model_file_may_have_such_a_name_and_is_told_of_a_neighbour_that_does(tmp_path):
    path = tmp_path / "statespace.py"
    path.write_text("import dsgepy\nmodel = dsgepy.load_model('an_schorfheide')")
    (tmp_path / "observables.py").touch()
    with pytest.warns(UserWarning, match=r"observables\.py\. To import that, rename it") as caught:
        assert dsgepy.load_model(path).name == "an_schorfheide"
    assert len(caught) == 1


def test_a_limit_on_size_leaves_no_bytecode_cut_short(tmp_path):
    pytest.importorskip("resource")
    (tmp_path / "dsgepy").mkdir()
    for name in ("__init__.py", "bytecode.py", "own_packages.py"):
        shutil.copy(ROOT / "dsgepy" / name, tmp_path / "dsgepy")
    limited = "import contextlib, pathlib, resource, typing; resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))\n"
    for prelude in (limited, ""):
        run = python(tmp_path, "-c", f"{prelude}import dsgepy; print(dsgepy.__file__)", root=tmp_path)
        assert run.stdout.startswith(str(tmp_path))
