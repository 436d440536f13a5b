import pytest

from simulator.scenario.load import load_scenario


@pytest.fixture
def load(tmp_path):
    """Loads a scenario from its text."""

    def load_text(text, encoding="utf-8", **flags):
        path = tmp_path / "scenario.toml"
        path.write_bytes(text.encode(encoding))
        return load_scenario(path, **flags)

    return load_text
