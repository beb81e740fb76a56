import importlib
import sys

import pytest


def test_a_missing_library_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", None)
    monkeypatch.delitem(sys.modules, "epsstream.integrations.optuna", raising=False)
    with pytest.raises(ImportError, match=r'pip install -e "\.\[optuna\]"'):
        importlib.import_module("epsstream.integrations.optuna")
