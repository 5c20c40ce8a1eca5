import doctest

import pytest


@pytest.mark.parametrize("name", ["market.md", "rule-books.md"])
def test_the_examples_in_the_manual_give_what_it_prints(root, name):
    page = str(root / "docs" / name)
    failed, tried = doctest.testfile(page, module_relative=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert tried and not failed
