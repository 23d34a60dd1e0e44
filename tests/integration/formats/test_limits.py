"""Small inputs that stand for huge ones, read by a process with a cap on its memory."""

import gzip

import pytest
import samples

from arboreal_store import errors, limits

MANY = 60_000_000


def names(letter):
    return " ".join(f"{letter}{n}" for n in range(7000))


def packed(start, repeated):
    return gzip.compress(start + repeated * (MANY // len(repeated)), 1)


HOSTILE = {
    "sets": (lambda: f"digraph {{ {{{names('a')}}} -> {{{names('b')}}} }}", "sets and defaults"),
    "defaults": (
        lambda: f"digraph {{ node [{names('k')}]; r -> {{{names('a')}}} }}",
        "sets and defaults",
    ),
    "attributes": (
        lambda: "digraph {" + "".join(f"r -> a{n} [k{n}=1];" for n in range(8000)) + "}",
        "times attributes",
    ),
    "parentheses": (lambda: packed(b"", b"("), "levels of nesting"),
    "spaced": (lambda: packed(b"#NEXUS\nbegin trees; tree t = ", b"( "), "levels of nesting"),
    "brackets": (lambda: packed(b"(a,b", b"["), "never closed"),
    "commas": (lambda: packed(b"(", b","), "4,000,000 branches"),
    "records": (lambda: packed(b"", b"(a,b);"), "5,000,000 records"),
    "elements": (lambda: packed(b"<phyloxml>", b"<a>"), "levels of nesting"),
    "lists": (lambda: packed(b'{"records": [', b"[],"), "lists and objects"),
    "caterpillar": (lambda: samples.caterpillar(range(8000)), "8,000 rows of 15,998 columns"),
}


@pytest.mark.parametrize("kind", HOSTILE)
def test_a_small_input_is_refused_within_a_gigabyte(kind, desk):
    make, cause = HOSTILE[kind]
    (desk.folder / "input").write_bytes(samples.file(make())[1].read())
    done = desk.run(
        *("draw", "input"),
        status=1,
        capped=True,
    )
    assert cause in done.stderr and len(done.stderr) < 400


def test_the_limits_hold_for_plain_files_and_leave_the_largest_trees_alone(monkeypatch):
    assert limits.ARCS >= 2 * limits.LEAVES <= limits.NESTING
    for name, value in ("RECORDS", 3), ("ARCS", 4), ("NESTING", 2):
        monkeypatch.setattr(limits, name, value)
    assert len(samples.records("((a[1,2,3,4],b),c);" * 3)) == 3
    for text in "(a,b);" * 4, "(a,b,c,d,e);", "(((a,b)));", "digraph { r -> v -> {a b c d} }":
        with pytest.raises(errors.LimitError):
            samples.records(text)
