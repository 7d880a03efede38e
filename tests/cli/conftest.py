import pytest

from framing._cli import main


@pytest.fixture
def run_command(capsys, tmp_path, monkeypatch):
    """Runs a command in a temporary folder, checks its exit status and returns its output."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main(arguments)
        captured = capsys.readouterr()
        assert stop.value.code == status, captured.err
        return captured

    return run
