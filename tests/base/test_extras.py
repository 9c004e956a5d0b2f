import pytest

from exitlab import InputError
from exitlab.base import extras


def test_a_missing_extra_names_the_command(monkeypatch):
    monkeypatch.setitem(extras._MODULES, "verify", ("no_such_module",))
    with pytest.raises(InputError, match=r'pip install "\.\[verify\]"'):
        extras.require("verify")
