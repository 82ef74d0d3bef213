import numpy as np
import pandas as pd
import pytest
from scipy import stats

from qolfast import valuation as v
from qolfast.exceptions import DataError


def test_face_validity_of_three_respondents():
    tto = pd.DataFrame(
        {
            "respondent": list("aabbcc"),
            "interviewer": list("xxxxyy"),
            "state": [21111, 55555] * 3,
            "value": [1, 1, 0.9, -1, 0, 0.5],
        }
    )
    table = v.face_validity(tto, by="interviewer")
    assert table.respondents.to_dict() == {"x": 2, "y": 1, "all": 3}
    assert table.non_traders.tolist() == table.same_value.tolist() == [0.5, 0, 1 / 3]
    assert table.inconsistent.tolist() == [0, 1, 1 / 3]
    assert table.loc["x", ["at_1", "at_-1", "below_0"]].tolist() == [0.5, 0.25, 0.25]
    assert table.slope["y"] == pytest.approx(0.5 / 19)


def test_an_interviewer_whose_respondents_trade_more():
    tto, _, interviews = v.simulate_eqvt(260, seed=1, sigma_u=0.1)
    joined = tto.merge(interviews[["respondent", "interviewer"]])
    joined["value"] = 0.6 * joined.value - 0.25 * (joined.interviewer == 4)
    effects, test = v.interviewer_effects(joined.drop(columns="interviewer"), interviews=interviews)
    assert effects.p_holm.idxmin() == 4
    assert effects.p_holm[4] == pytest.approx(13 * effects.p[4], rel=1e-9, abs=0)
    assert abs(effects.effect[4] + 0.25) < 3 * effects.se[4]
    states = pd.get_dummies(joined.state, dtype=float)
    x = np.hstack([states, pd.get_dummies(joined.interviewer, drop_first=True, dtype=float)])
    fitted = states @ np.linalg.lstsq(x, joined.value, rcond=None)[0][: states.shape[1]]
    means = (joined.value - fitted).groupby([joined.interviewer, joined.respondent]).mean()
    expected = stats.f_oneway(*(group for _, group in means.groupby("interviewer")))
    assert test["F"] == pytest.approx(expected.statistic)
    welch = stats.ttest_ind(means[7], means.drop(7), equal_var=False)
    assert effects.p[7] == pytest.approx(welch.pvalue)
    with pytest.raises(DataError, match="respondent 1 is not in the interview table"):
        v.interviewer_effects(tto, interviews=interviews[1:])
