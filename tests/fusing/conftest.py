import pytest

import asr_fusion


@pytest.fixture(scope="session")
def fused():
    """`fused("a b", "a c", style=...)`: the text that `fuse` makes of these."""

    def run(*texts, **options):
        (result,) = asr_fusion.fuse({f"s{n}": it for n, it in enumerate(texts)}, **options).values()
        return result.text

    return run
