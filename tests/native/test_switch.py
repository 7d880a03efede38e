import sys

import pytest

from framing._native import PYTHON, SWITCH, chosen_path


@pytest.fixture
def choose(monkeypatch):
    def choose(setting):
        monkeypatch.setenv(SWITCH, setting)
        return chosen_path.__wrapped__()

    return choose


@pytest.fixture
def unbuilt(monkeypatch):
    monkeypatch.setitem(sys.modules, "framing._native._core", None)


@pytest.mark.parametrize("setting", ["", "auto", "native", " Native "])
def test_the_fastest_path_is_the_default(core, choose, setting):
    assert choose(setting) == core.PATHS[-1]


def test_a_path_can_be_forced(choose, path):
    assert (choose(path), choose(PYTHON)) == (path, PYTHON)


def test_a_path_that_the_processor_lacks_is_refused(core, choose, monkeypatch):
    monkeypatch.setattr(core, "PATHS", ("table",))
    with pytest.raises(ValueError, match="gfni cannot run here: there is only table"):
        choose("gfni")


def test_without_the_extension_python_takes_over(unbuilt, choose):
    assert choose("auto") == PYTHON


@pytest.mark.parametrize("setting", ["native", "table"])
def test_a_required_extension_that_is_missing_is_an_error(unbuilt, choose, setting):
    with pytest.raises(ValueError, match=f"{SWITCH}={setting} needs the C extension"):
        choose(setting)


def test_an_unknown_setting_is_refused_with_the_choices(choose):
    with pytest.raises(ValueError, match=f"{SWITCH} must be one of auto, native, python.*'fast'"):
        choose("fast")
