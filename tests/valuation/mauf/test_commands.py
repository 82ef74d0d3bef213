import pandas as pd

import qolfast as qf
from qolfast.valuation import fit_mauf, person_means
from tests.valuation.lottery.commands import fit


def test_the_command_saves_the_functions_results(tmp_path, modelling, direct):
    modelling.to_csv(tmp_path / "m.csv", index=False)
    direct.to_csv(tmp_path / "d.csv", index=False)
    done = fit("mauf m.csv --direct d.csv --trim 0.1 --person-means p.csv -o out.toml", tmp_path)
    expected = fit_mauf(modelling, "hui3", direct=direct, trim=0.1)
    assert done.stdout.strip() == expected.summary()
    assert qf.score(21111235, tmp_path / "out.toml") == expected.value_set().score(21111235)
    saved = pd.read_csv(tmp_path / "p.csv")
    pd.testing.assert_frame_equal(saved, person_means(modelling, "hui3", trim=0.1))


def test_bad_data_is_named_by_its_line_and_no_input_is_overwritten(tmp_path):
    text = "respondent,state,vas,sg\n1,dead,0,\n1,pits,5,0.1\n1,21111119,80,\n"
    (tmp_path / "in.csv").write_text(text)
    assert "line 4, column 'state'" in fit("mauf in.csv", tmp_path, status=1).stderr
    fit("mauf in.csv --person-means in.csv", tmp_path, status=2)
    assert (tmp_path / "in.csv").read_text() == text
