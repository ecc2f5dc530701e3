"""The public files, against HiGHS's reading of them."""

import csv

import pytest
from scipy.io import loadmat

import sparselp
from tests.formats.support import assert_same, read_by_highs

pytestmark = pytest.mark.filterwarnings("ignore::sparselp.FormatWarning")


@pytest.mark.parametrize("folder", ["netlib", "infeasible"])
def test_collections(data, folder):
    paths = sorted((data / folder).iterdir())
    assert paths
    for path in paths:
        assert_same(sparselp.read(path), read_by_highs(path))


def test_other_readers_samples(data):
    for sample in csv.DictReader((data / "formats" / "expected.csv").read_text().splitlines()):
        path = data / "formats" / sample["file"]
        if sample["status"] == "refuse" or path.name == "model1_tricky.lp":
            with pytest.raises(sparselp.FormatError, match="only linear programs"):
                sparselp.read(path)
        elif path.name == "good-mps-rhs-cost.mps":
            with pytest.raises(sparselp.FormatError, match="without ENDATA"):
                sparselp.read(path)
        elif path.name == "comment.mps":
            assert sparselp.read(path).row_upper[0] == 2
        elif path.name == "silly-names.mps":  # HiGHS takes the column OBJSENSE for a section, and loses four columns
            assert sparselp.read(path).col_names == ("C0", "OBJSENSE", "RANGES", "RHS", "C1")
        elif path.name.endswith("objname.mps"):  # HiGHS passes over OBJNAME
            assert_same(sparselp.read(path), read_by_highs(path).replace(c=[0, 0]))
        else:
            assert_same(sparselp.read(path), read_by_highs(path), names=False)


def test_lpnetlib(data):
    for path in sorted((data / "mat").iterdir()):
        struct = loadmat(path, simplify_cells=True)["Problem"]
        b, aux = struct["b"], struct["aux"]
        bounds = {"row_lower": b, "row_upper": b, "col_lower": aux["lo"], "col_upper": aux["hi"]}
        assert_same(sparselp.read(path), sparselp.Problem(struct["A"], aux["c"], offset=-aux["z0"], **bounds))


@pytest.mark.parametrize("format", ["mps", "lp"])
@pytest.mark.parametrize("name", ["forplan", "boeing1", "pilot4", "e226"])
def test_round_trip(data, name, format, tmp_path):
    problem = sparselp.read(data / "netlib" / f"{name}.mps.gz")
    sparselp.write(problem, tmp_path / f"copy.{format}")
    assert_same(sparselp.read(tmp_path / f"copy.{format}"), problem)
