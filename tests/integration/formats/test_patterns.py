"""A short regular expression cannot take much memory or time."""

import resource

import pytest


@pytest.mark.parametrize(
    "pattern",
    ["(a{00000000099999999})", "(?x)((a{1 000}){1 000}){1 000}", "(" * 26 + "a" + "+)" * 26],
)
def test_a_pattern_that_is_too_large_to_compile_is_refused(pattern, desk):
    done = desk.run(
        *("export", "-", "--taxon-pattern", pattern),
        input="(a,b);",
        status=2,
        cold=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30)),
    )
    assert "too large to compile" in done.stderr


def test_a_pattern_with_many_modest_counts_is_taken(desk):
    pattern = r"^(?=\w)([A-Z]{3})\d{10}_\d{20,30}_\w{100}_\w{100}"
    labels = [f"{taxon}{'1' * 10}_{'2' * 20}_{'x' * 100}_{'y' * 100}" for taxon in ("HUM", "PAN")]
    done = desk.run("export", "-", "--taxon-pattern", pattern, input=f"({','.join(labels)});")
    assert done.stdout == "(HUM,PAN);\n"
