import os
import shutil

import numba
import numpy as np
import pytest

from sparselp.linalg.sparse import from_scipy
from sparselp.runtime import cache, digest, processors, signatures
from sparselp.runtime.processors import Processor
from tests.runtime.hosts import run

USE = "use(); print('_transpose' in compiled)"


def test_the_digest_follows_a_callee_in_another_file_and_not_the_cache_code(monkeypatch):
    source, modules = digest.source, ("sparselp.ipm.point", "sparselp.linalg.blas")

    def changed_by(edited):
        monkeypatch.setattr(digest, "source", lambda module: source(module) + b"#" * (module == edited))
        return [digest.digest.__wrapped__(module) != before[module] for module in modules]

    before = {module: digest.digest(module) for module in modules}
    assert changed_by("sparselp.model.magnitudes") == [True, False]
    assert changed_by("sparselp.runtime.jit") == [True, True]
    assert changed_by("sparselp.runtime.cache") == changed_by("sparselp.runtime.compiling") == [False, False]


def test_every_cache_is_read_one_is_written_and_damage_is_mended(tmp_path):
    """Numba's own choice of place is overridden here, which must change nothing."""
    users = tmp_path / "users"
    assert run(tmp_path, USE, NUMBA_CACHE_DIR=users, NUMBA_CACHE_LOCATOR_CLASSES="InTreeCacheLocator") == "True"
    [file] = users.rglob("_transpose-*")
    assert run(tmp_path, USE, XDG_CACHE_HOME=users) == "False"
    assert not (tmp_path / "cache").exists()

    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)
    assert run(tmp_path, USE, XDG_CACHE_HOME=users) == "True"
    assert len(list((tmp_path / "cache").rglob("_transpose-*"))) == 1


def test_nothing_is_written_into_an_installed_package(tmp_path):
    site = tmp_path / "site-packages"
    shutil.copytree(digest.PACKAGE, site / "sparselp", ignore=shutil.ignore_patterns("__pycache__"))
    installed = set(site.rglob("*"))
    settings = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": tmp_path / "users", "PYTHONDONTWRITEBYTECODE": 1}
    assert run(tmp_path, USE, PYTHONPATH=site, **settings) == "True"
    assert set(site.rglob("*")) == installed
    assert len(list((tmp_path / "users").rglob("_transpose-*"))) == 1


def test_a_full_cache_loses_what_was_used_longest_ago_and_nothing_of_the_users(tmp_path):
    place = tmp_path / "cache" / "sparselp"
    run(tmp_path, USE)
    [used] = place.glob("linalg.sparse-*")
    os.utime(used, (0, 0))
    assert run(tmp_path, USE) == "False"
    assert used.stat().st_mtime > 1000

    shutil.rmtree(used)
    oldest, older, notes = place / f"ipm.point-{'0' * 16}", place / f"ipm.point-{'1' * 16}", place / "notes"
    for seconds, folder in enumerate([notes, oldest, older]):
        folder.mkdir()
        with open(folder / "file", "wb") as file:
            file.truncate(int(0.6 * cache.MAX_CACHE_BYTES))
        os.utime(folder, (seconds, seconds))
    assert run(tmp_path, USE) == "True"
    assert [folder.exists() for folder in (oldest, older, used, notes)] == [False, True, True, True]


@pytest.mark.parametrize(
    "obstacle",
    [
        "import pathlib; pathlib.Path.mkdir = lambda *_, **__: open('')",
        "from numba.core.compiler import CompileResult as R; del R._reduce, R._rebuild",
    ],
    ids=["nowhere to write", "Numba renamed something"],
)
def test_kernels_run_without_a_cache(tmp_path, obstacle):
    assert run(tmp_path, f"{obstacle}\n{USE}", NUMBA_NUM_THREADS=2 if "mkdir" in obstacle else 1) == "True"
    assert not list(tmp_path.rglob("_transpose-*"))


def test_portable_code_is_used_without_any_setting(tmp_path):
    portable = processors.portable()
    if portable not in processors.runnable():
        pytest.skip("this processor cannot run it")
    assert run(tmp_path, USE, NUMBA_CPU_NAME=portable.name, NUMBA_CPU_FEATURES=portable.features) == "True"
    (tmp_path / "cache" / "sparselp").rename(tmp_path / "shipped")
    ship = f"from sparselp.runtime import cache; cache.SHIPPED = cache.Path({str(tmp_path / 'shipped')!r})\n"
    assert run(tmp_path, ship + USE) == "False"


def test_portable_code_is_kept_from_a_processor_that_lacks_a_feature(monkeypatch):
    monkeypatch.delenv("NUMBA_CPU_NAME", raising=False)
    monkeypatch.setattr(processors, "own", lambda: here)
    here = Processor("x86_64-unknown-linux-gnu", "any", "")
    here = here._replace(features=processors.portable().features)
    assert processors.runnable() == [processors.portable(), here]
    here = here._replace(features=here.features.replace("+fma", "-fma"))
    assert processors.runnable() == [here]


def test_argument_types_survive_as_text_and_name_different_files():
    fields = [("a", np.int32), ("b", np.float64), ("c", np.bool_)]
    vectors = [np.zeros(4), np.zeros(4)[::2], np.frombuffer(bytes(8)), np.zeros((2, 2)).T, np.zeros(2, bool)]
    records = [np.zeros(1, np.dtype(fields, align=align)) for align in (True, False)]
    values = [1, 1.0, True, None, (1, 2), (1, 2.0), from_scipy([[1.0]]), *vectors, *records]
    kinds = list(map(numba.typeof, values))
    assert [signatures._kind(signatures._described(kind)) for kind in kinds] == kinds
    names = {cache._name(signatures.Variant.of(from_scipy, [kind]), processors.own()) for kind in kinds}
    assert len(names) == len(kinds)
