import warnings

import pytest

import dsgepy


@pytest.fixture
def mod(tmp_path, monkeypatch):
    """Loads a text as the file nk.mod. `mod.notices` has what it warned of."""
    monkeypatch.chdir(tmp_path)

    def load(text, **defines):
        (tmp_path / "nk.mod").write_bytes(text if isinstance(text, bytes) else text.encode())
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model = dsgepy.load_model("nk.mod", defines)
        load.notices = [str(each.message) for each in caught]
        return model

    return load
