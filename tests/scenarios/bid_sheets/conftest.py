import pytest


@pytest.fixture
def run_sheet(uce, tmp_path):
    def call(text, *settings, name="bids.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return uce("run", name, "--runtime", "inline", "--json", *(f"--set={setting}" for setting in settings))

    return call
