import json
import zipfile

import numpy as np
import pytest

import riskplan
from riskplan.formats.policy_file import POLICIES
from tests.support import SAMPLES, agree

COMPONENT, SYSTEM = SAMPLES / "component-v1.yaml", SAMPLES / "system-v1.yaml"
STORED = json.loads((SAMPLES / "policies-v1.json").read_text())


@pytest.mark.parametrize("name", STORED)
def test_every_first_format_policy_still_opens_and_acts_the_same(name):
    case = SAMPLES / STORED[name]["case"]
    plan = riskplan.load_policy(SAMPLES / f"{name}-v1.policy", case)
    score = riskplan.evaluate(case, plan, episodes=400)
    assert plan.planner == STORED[name]["planner"]
    assert score.cost == pytest.approx(STORED[name]["cost"], rel=2e-3)


@pytest.mark.parametrize(
    ("case", "spec"),
    [(COMPONENT, "pbvi:rounds=2"), (SYSTEM, "decomposition:steps=2"), (SAMPLES / "doors.pomdp", "qmdp")],
)
def test_a_saved_policy_is_the_same_and_records_its_origin(tmp_path, case, spec):
    plan = riskplan.plan(case, spec, seed=7)
    riskplan.save_policy(plan, tmp_path / "saved")
    loaded = riskplan.load_policy(tmp_path / "saved", case)
    assert (
        riskplan.evaluate(case, loaded, episodes=50).cost == riskplan.evaluate(case, plan, episodes=50).cost
    )
    with np.load(tmp_path / "saved", allow_pickle=False) as arrays:
        header = json.loads(dict(arrays)["header"].tobytes())
    assert (header["format"], header["seed"], header["case"]["name"]) == (1, 7, case.stem)
    assert header["versions"]["numpy"] == np.__version__


def test_another_case_is_refused_and_other_prices_get_a_warning():
    path = SAMPLES / "pbvi-v1.policy"
    with pytest.raises(
        riskplan.InputError, match=r"planned for component-v1, and does not fit wind-component.*horizon"
    ):
        riskplan.load_policy(path, "wind-component")
    with pytest.warns(riskplan.InputWarning, match="other values of costs"):
        riskplan.load_policy(path, riskplan.load_case(COMPONENT, {"costs.repair": 7}))


def rewritten(tmp_path, change):
    with np.load(SAMPLES / "pbvi-v1.policy") as stored:
        arrays = dict(stored)
    header = json.loads(arrays["header"].tobytes())
    change(header, arrays)
    np.savez(
        tmp_path / "changed.npz", **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
    )
    return tmp_path / "changed.npz"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda header, arrays: header.update(format=2), "upgrade riskplan"),
        (lambda header, arrays: header["policies"][0].update(type="os:system"), "unknown policy type"),
        (lambda header, arrays: arrays.update(a0=np.array([{}], object)), "pickled objects"),
        (lambda header, arrays: arrays.update(a0=np.zeros((3, 2))), "is damaged"),
        (lambda header, arrays: header.pop("signature"), "is damaged"),
    ],
)
def test_a_foreign_or_damaged_file_is_refused(tmp_path, change, message):
    with pytest.raises(riskplan.InputError, match=message):
        riskplan.load_policy(rewritten(tmp_path, change), COMPONENT)


def test_what_is_no_policy_is_refused(tmp_path):
    (tmp_path / "cut").write_bytes((SAMPLES / "pbvi-v1.policy").read_bytes()[:500])
    zipfile.ZipFile(tmp_path / "empty", "w").close()
    for path in (tmp_path / "cut", tmp_path / "empty", COMPONENT, SAMPLES / "database-v1.npz"):
        with pytest.raises(riskplan.InputError, match=r"is damaged|is no riskplan policy"):
            riskplan.load_policy(path, COMPONENT)


@pytest.mark.parametrize("name", list(POLICIES))
def test_every_policy_type_is_found_again_by_its_class(name):
    assert POLICIES.name_of(POLICIES[name]) == name


def test_a_stored_policy_keeps_the_factor_states_that_it_was_made_for(tmp_path):
    case = SAMPLES / "walls-v1.yaml"  # It gives none, which meant five when the policy was saved.
    plan = riskplan.load_policy(SAMPLES / "decomposition-walls-v1.policy", case)
    assert plan.case.system.factors.states == 5
    assert riskplan.evaluate(plan.case, plan, episodes=2000).cost == pytest.approx(14.29, rel=5e-3)

    on_case, on_physics = (
        riskplan.evaluate(case, plan, episodes=count, truth=truth)
        for truth, count in (("model", 2000), ("physics", 20_000))
    )
    (warning,) = on_case["results"][0]["warnings"]
    assert "keeps the states of the common factors" in warning and agree(on_case, on_physics, 0.1)
    assert riskplan.advise(case, policy=plan, episodes=50)["calendar"]

    riskplan.save_policy(riskplan.plan(case, "corrective"), tmp_path / "new")
    fresh = riskplan.load_policy(tmp_path / "new", case)
    assert fresh.origin.case["system"]["factors"]["edges"]
    assert riskplan.evaluate(case, fresh, episodes=2)["results"][0]["warnings"] == []
