"""The shipped dictionary, against the standard one and against its page of the manual."""

import pytest

from codegen import fix_manual
from tests.fix.echo import standard_dictionary
from vorvel_hft.fix.dictionary import load_dictionary


def test_the_page_of_messages_is_current():
    assert fix_manual.PAGE.read_text(encoding="utf-8") == fix_manual.page(), (
        "run python -m codegen.fix_manual"
    )


@pytest.mark.skipif(not standard_dictionary(), reason="quickfix-py has no wheel for this Python")
def test_every_tag_that_fix_4_4_has_keeps_its_name_and_type():
    standard = load_dictionary(standard_dictionary()).fields
    tags = {field.tag for field in standard.values()}
    for name, field in load_dictionary().fields.items():
        if name in standard or field.tag in tags:
            assert field[:2] == standard[name][:2]
