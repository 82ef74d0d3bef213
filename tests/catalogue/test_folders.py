"""A user's own sets, kept in a folder and used by id."""

import os

import pandas as pd
import pytest
from click.testing import CliRunner

import qolfast as qf
from qolfast._cli import main
from qolfast._core.value_set import _unshadowed
from qolfast.exceptions import FileWarning, UnknownValueSetError


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("QOLFAST_VALUE_SETS", str(tmp_path))
    _unshadowed.cache_clear()
    return tmp_path


def keep(path, top=0.9, **more):
    model = qf.value_set("eq5d5l-dk").to_dict()["model"] | {"top": top}
    document = {"format": 1, "id": path.stem, "instrument": "eq5d5l", "model": model}
    qf.ValueSet.from_dict(document | more).save(path)


def test_an_own_set_is_used_as_a_published_one_is(folder):
    keep(folder / "Pilot_2.toml", country="Denmark", cautions=["Pilot: 40 people."])
    assert qf.score(11111, "pilot_2") == 0.9
    rows = pd.DataFrame({"state": 11111, "set": ["Pilot_2", "eq5d5l-dk"]})
    assert qf.score(rows, None, value_set_column="set").tolist() == [0.9, 1]
    assert qf.value_sets(country="dk").path.iloc[-1] == str(folder / "Pilot_2.toml")
    assert "Pilot_2" not in qf.value_sets(instrument="hui3").id.tolist()
    listed = CliRunner().invoke(main, ["list", "--country", "dk"]).stdout
    assert "Pilot_2 Denmark yours -0.858 pilot" in " ".join(listed.split())


def test_a_changed_file_is_read_again(folder):
    for top in (0.9, 0.8):
        keep(folder / "mine.toml", top)
        assert qf.score(11111, "mine") == top


def test_the_usual_folder(tmp_path, monkeypatch):
    monkeypatch.delenv("QOLFAST_VALUE_SETS", raising=False)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    (tmp_path / ".qolfast" / "value-sets").mkdir(parents=True)
    keep(tmp_path / ".qolfast" / "value-sets" / "mine.toml")
    assert qf.score(11111, "mine") == 0.9


def test_an_id_has_one_meaning(folder, monkeypatch):
    keep(folder / "eq5d5l-de.toml")
    keep(folder / "renamed.toml", id="other")
    (folder / "more").mkdir()
    keep(folder / "twice.toml"), keep(folder / "more" / "twice.toml")
    monkeypatch.setenv("QOLFAST_VALUE_SETS", f"{folder}{os.pathsep}{folder / 'more'}")
    causes = {"eq5d5l-de": "of a published set", "renamed": "file's name", "twice": "same id"}
    for id, cause in causes.items():
        with pytest.raises(qf.ValueSetError, match=cause):
            qf.value_set(id)
    with pytest.warns(FileWarning, match="left out") as caught:
        assert qf.value_sets(country="de").path.isna().all()
    assert len(caught) == 3


def test_an_unknown_id_says_where_it_was_looked_for(folder, monkeypatch):
    keep(folder / "our-trial.toml")
    with pytest.raises(UnknownValueSetError, match="nearest are our-trial"):
        qf.value_set("our-trail")
    monkeypatch.setenv("QOLFAST_VALUE_SETS", str(folder / "gone"))
    with pytest.raises(UnknownValueSetError, match=r"gone \(which is not a folder\)"):
        qf.value_set("our-trial")
