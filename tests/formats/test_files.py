"""Sources and targets: encodings, compression, limits and atomic writes."""

import bz2
import gzip
import io
import lzma
import os
import pickle
import re

import pytest

import sparselp
from sparselp.formats import document, source
from sparselp.formats.lp import tokens as lp_tokens
from sparselp.formats.text import vocabulary, words
from tests.formats.support import BLEND, LP, MPS, assert_same, parse

pytestmark = pytest.mark.filterwarnings("ignore:.*'-7' is read as the constant 7")


@pytest.mark.parametrize("text", [MPS, LP], ids=["mps", "lp"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "latin-1"])
def test_encodings_and_line_ends(text, newline, encoding):
    assert_same(parse(text.replace("\n", newline).encode(encoding)), BLEND)


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compression_is_found_by_content(module):
    packed = module.compress(MPS.encode())
    assert_same(parse(packed), BLEND)
    for damaged in (packed[:-20], packed[:30] + bytes(20) + packed[50:]):
        with pytest.raises(sparselp.FormatError, match="damaged or cut short"):
            parse(damaged)


@pytest.mark.parametrize("text", [MPS, LP], ids=["mps", "lp"])
def test_pasted_spaces_and_mixed_encodings(text):
    assert_same(parse(text.replace(" ", "\xa0").replace("waste", "waste\u200b", 1)), BLEND)
    assert_same(parse(text.encode().replace("è".encode(), b"\xe8", 1)), BLEND)


def test_content_outranks_the_name(tmp_path):
    (tmp_path / "model.mps").write_text(LP, "utf-8")
    assert_same(sparselp.read(tmp_path / "model.mps"), BLEND)


def test_text_files_and_standard_input(monkeypatch):
    file = io.StringIO()
    sparselp.write(BLEND, file, "lp")
    assert_same(sparselp.read(io.StringIO(file.getvalue())), BLEND)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(MPS.encode()))))
    assert_same(sparselp.read("-"), BLEND)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (b"<html>", "not an MPS"), (b"PK\x03\x04", "zip"), (b"ROWS\n\0\1", "line 2: .*binary")],
)
def test_other_content(content, cause):
    with pytest.raises(sparselp.FormatError, match=cause) as caught:
        parse(content)
    assert pickle.loads(pickle.dumps(caught.value)).line == caught.value.line


@pytest.mark.parametrize(
    ("limit", "filler", "cause"),
    [("MAX_LINE", b"x", "line 2: a line is limited"), ("MAX_BYTES", b"\n", "a file is limited")],
)
def test_limits(limit, filler, cause, monkeypatch):
    """The real limits are hundreds of megabytes, so they are lowered here."""
    monkeypatch.setattr(source, limit, 10_000)
    with pytest.raises(sparselp.FormatError, match=cause):
        parse(bz2.compress(b"NAME\n" + filler * 10**6))


@pytest.mark.parametrize(("name", "module"), [("a.mps.gz", gzip), ("a.LP.bz2", bz2), ("a.mps.xz", lzma)])
def test_the_suffix_chooses_format_and_compression(name, module, tmp_path):
    sparselp.write(BLEND, tmp_path / name)
    assert_same(parse(module.decompress((tmp_path / name).read_bytes()), name.split(".")[1].lower()), BLEND)


def test_an_unknown_format_is_not_guessed(tmp_path):
    with pytest.raises(ValueError, match=r"\.mps or \.lp"):
        sparselp.write(BLEND, tmp_path / "model.txt")
    with pytest.raises(ValueError, match="did you mean 'mps'"):
        parse(MPS, "mpss")


@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_and_no_other(fault, tmp_path, monkeypatch):
    def fail(_):
        raise fault

    path = tmp_path / "model.mps"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(fault)):
        sparselp.write(BLEND, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_a_write_keeps_links_and_modes(tmp_path):
    real, link = tmp_path / "real.mps", tmp_path / "link.mps"
    real.touch(0o600)
    link.symlink_to(real)
    sparselp.write(BLEND, link)
    assert link.is_symlink()
    assert real.stat().st_mode & 0o777 == 0o600
    assert_same(sparselp.read(real), BLEND)


def test_a_range_that_no_double_spans_survives():
    problem = BLEND.replace(row_lower=[-1, -0.7, 0], row_upper=[1 + 2**-52, 0.9, 0])
    file = io.BytesIO()
    sparselp.write(problem, file)
    assert_same(parse(file.getvalue()), problem)


def test_a_split_row_that_was_edited_stays_split():
    file = io.StringIO()
    sparselp.write(BLEND, file, "lp")
    assert parse(file.getvalue().replace("1 bread <= 12", "2 bread <= 12")).A.shape == (4, 3)


@pytest.mark.parametrize("format", ["mps", "lp"])
def test_a_constant_column_that_was_edited_stays_a_column(format):
    file = io.StringIO()
    sparselp.write(BLEND, file, format)
    problem = parse(re.sub(r"(CONSTANT +=? ?)1\n", r"\g<1>2\n", file.getvalue()))
    assert (problem.col_names[-1], problem.col_lower[-1], problem.c[-1], problem.offset) == ("CONSTANT", 2, 7, 0)


def test_a_range_that_was_edited_is_not_put_back():
    file = io.StringIO()
    sparselp.write(BLEND.replace(row_lower=[0, 0.2, 0], row_upper=[40, 0.9, 0]), file)
    assert "demand ends at 0.9" in file.getvalue()
    assert parse(file.getvalue().replace("0.2", "0.3")).row_upper[1] == 1


@pytest.mark.parametrize("size", [1, 2, 3, 16, 40])
@pytest.mark.parametrize(
    "text", [MPS, MPS.replace("    bread     demand", "              demand"), LP, LP.replace(":", "\n:")]
)
def test_a_file_read_in_many_pieces(text, size, monkeypatch):
    """Tiny pieces put a cut at every place in the file, which no one large file would."""
    monkeypatch.setattr(words, "TEXT_PIECE", size)
    for module in (lp_tokens, vocabulary):
        monkeypatch.setattr(module, "PIECE", size)
    assert_same(parse(text), BLEND)
    with pytest.raises(sparselp.FormatError, match="cut short"):
        parse(text[:-12])


def test_a_small_archive_of_one_endless_sum_is_refused():
    with pytest.raises(sparselp.FormatError, match="500 times"):
        parse(gzip.compress(b"min\n" + b"x+" * 10**7 + b"x\nst\nend"))


@pytest.mark.parametrize(
    "content",
    [
        lambda: b"min\n" + b"x+" * 10**6 + b"x\nst\nend",
        lambda: b"min\nx\nst\n" + b"x=1\n" * 10**6 + b"end",
        lambda: b"ROWS\nN c\nCOLUMNS\n" + b"x c 1\n" * 10**6 + b"ENDATA",
        lambda: b"ROWS\n" + b"N " * 10**7,
        lambda: b"min\nx\nst\ngen\n" + b"".join(b"x%d\n" % j for j in range(400_000)) + b"end",
        lambda: b"\\" + b"\xe9" * 10**7,
    ],
    ids=["sum", "rows", "entries", "line", "names", "legacy text"],
)
def test_a_file_is_refused_before_memory_runs_out(content, monkeypatch):
    monkeypatch.setattr(document, "available_bytes", lambda: 60e6)
    with pytest.raises(sparselp.FormatError, match=r"too large.* 60 MB are available"):
        parse(content())


def test_a_free_format_file_that_is_too_large_is_not_blamed_for_its_layout(monkeypatch):
    """Its words fit, and its names do not. Read again by the fixed format's columns, it would fail in line 3."""
    monkeypatch.setattr(document, "available_bytes", lambda: 60e6)
    columns = b"".join(b" x%d r 1\n" % j for j in range(300_000))
    with pytest.raises(sparselp.FormatError, match="too large"):
        parse(b"NAME b\nROWS\n N obj\n L r\nCOLUMNS\n" + columns + b"ENDATA")


def test_memory_that_runs_out_unforeseen_is_named():
    class Endless(io.RawIOBase):
        def read(self, size):
            raise MemoryError

    with pytest.raises(sparselp.FormatError, match="too large"):
        sparselp.read(Endless())
