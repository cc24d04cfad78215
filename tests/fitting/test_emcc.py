from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import drug
import numpy as np
import pandas as pd
import pytest
from drug import BIASED, MODEL, PNS, REGISTRY, TRIAL

import nbemcc


def ends(model, studies, query, **options):
    return tuple(nbemcc.emcc(model, studies, seed=0).bounds(query, **options))


@pytest.mark.parametrize("registry, trial", [(True, False), (False, True), (True, True)])
def test_drug_example_meets_the_tian_pearl_bounds(registry, trial):
    fit = nbemcc.emcc(MODEL, [REGISTRY] * registry + [TRIAL] * trial, seed=1)
    assert fit.converged.all() and fit.notes == ()
    assert tuple(fit.bounds(PNS)) == pytest.approx(drug.overall(registry=registry, trial=trial), abs=1e-5)
    for gender in ("male", "female"):
        bounds = fit.bounds(f"PNS(Treatment, Survival | Gender = {gender})")
        assert tuple(bounds) == pytest.approx(drug.tian_pearl(gender, registry, trial), abs=1e-5)
        assert (bounds.lower, bounds.upper) == (bounds.values.min(), bounds.values.max())


@pytest.mark.parametrize(
    "loss, share", [({"unselected": 2000}, 0.5), ({"p_selected": 0.8}, 0.8), ({"p_selected": (0.4, 0.8)}, 0.4)]
)
def test_every_lost_patient_may_have_benefited(loss, share):
    study = nbemcc.Study(drug.BIASED_TABLE, count="n", selected=drug.KEPT, **loss)
    assert ends(MODEL, study, PNS) == pytest.approx((0, share * (378 + 180) / 2000 + 1 - share), abs=2e-3)


def test_local_chances_answer_for_the_named_population():
    registry = nbemcc.Study(drug.MORE_WOMEN_TABLE, "registry", "n", local=["Gender"])
    fit = nbemcc.emcc(MODEL, [registry, TRIAL], runs=30, seed=0)
    assert tuple(fit.bounds(PNS, "registry")) == pytest.approx(drug.overall(women=2 / 3), abs=1e-5)
    assert tuple(fit.bounds(PNS, "trial")) == pytest.approx(drug.overall(), abs=1e-5)
    assert fit.run(0, "registry").probability("P(Gender = female)") == pytest.approx(2 / 3)
    assert tuple(fit.bounds("PNS(Treatment, Survival | Gender = male)")) == pytest.approx((0.49, 0.49), abs=1e-5)
    for ask in (lambda: fit.bounds(PNS), lambda: fit.run(0)):
        with pytest.raises(nbemcc.QueryError, match="give the population as one of 'registry', 'trial'"):
            ask()
    with pytest.raises(nbemcc.QueryError, match="unknown population 'trail'; try 'trial'"):
        fit.bounds(PNS, "trail")


def test_blank_outcomes_give_manski_bounds():
    frame = pd.DataFrame({"Y": [0, 1, None], "R": [1, 1, 0], "n": [30, 50, 20]})
    study = nbemcc.Study(frame, count="n")
    assert ends(nbemcc.parse_model("Y -> R"), study, "P(Y = 1)") == pytest.approx((0.5, 0.7), abs=1e-3)


def test_a_seed_fixes_the_result_whatever_the_executor():
    def values(**options):
        return nbemcc.emcc(MODEL, [BIASED, TRIAL], runs=130, **options).bounds(PNS).values

    expected = values(seed=5)
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(2) as processes:
        for executor in (None, threads, processes):
            assert np.array_equal(values(seed=5, executor=executor), expected)
    assert not np.array_equal(values(seed=6), expected)
    unseeded = nbemcc.emcc(MODEL, [BIASED, TRIAL], runs=130)
    assert np.array_equal(unseeded.bounds(PNS).values, values(seed=unseeded.seed))


def test_unconverged_runs_are_counted_and_excluded():
    whole = nbemcc.emcc(MODEL, [BIASED, TRIAL], seed=0)
    shorter = range(int(np.median(whole.batch.iterations)), 0, -1)
    fits = (nbemcc.emcc(MODEL, [BIASED, TRIAL], seed=0, max_iterations=limit) for limit in shorter)
    fit = next(fit for fit in fits if not fit.converged.all())
    left_out = int(np.sum(~fit.converged))
    bounds = fit.bounds(PNS)
    assert 0 < left_out == 300 - len(bounds.values) == (fit.to_frame()["outcome"] != "converged").sum()
    assert f"{left_out} of 300 runs did not converge" in repr(bounds)
    with pytest.raises(nbemcc.NbemccError, match="no run has converged.*Raise max_iterations"):
        nbemcc.emcc(MODEL, [REGISTRY, TRIAL], max_iterations=1).bounds(PNS)


@pytest.mark.parametrize("stop_at", [0, 100])
def test_an_interrupt_keeps_the_finished_runs(stop_at):
    def interrupt(finished, total):
        if finished >= stop_at:
            raise KeyboardInterrupt

    fit = nbemcc.emcc(MODEL, REGISTRY, seed=0, progress=interrupt)
    assert fit.partial and fit.runs == stop_at and f"stopped after {stop_at} of 300" in repr(fit)
    if stop_at:
        assert np.array_equal(fit.bounds(PNS).values, nbemcc.emcc(MODEL, REGISTRY, seed=0).bounds(PNS).values[:100])


@pytest.mark.parametrize(
    "evidence",
    [
        "Survival[Treatment=drug] = dead, Survival[Treatment='no drug'] = survived, Gender = female",
        "Gender = male, Gender = female",
    ],
)
def test_evidence_that_every_best_fit_rules_out_is_refused(evidence):
    fit = nbemcc.emcc(MODEL, [REGISTRY, TRIAL], runs=100, seed=0)
    with pytest.raises(nbemcc.QueryError, match="has probability zero"):
        fit.bounds(f"P(Treatment = drug | {evidence})")


def test_a_huge_study_does_not_drown_a_small_one():
    huge = nbemcc.Study(drug.REGISTRY_TABLE.assign(n=lambda frame: frame["n"] * 10**5), "huge", "n")
    assert ends(MODEL, [huge, TRIAL], PNS) == pytest.approx(drug.overall(), abs=1e-3)


def test_merged_hidden_causes_are_mentioned():
    study = nbemcc.Study(pd.DataFrame({"A": [0, 1], "B": [0, 1], "C": [1, 1]}))
    for text, noted in [("A <-> B <-> C <-> A", True), ("A <-> B <-> C", False), ("latent U; U -> {A B C}", False)]:
        fit = nbemcc.emcc(nbemcc.parse_model(text), study, runs=5, seed=0)
        assert ("wider than the graph allows" in repr(fit.bounds("P(A = 1)"))) == noted


def test_a_model_too_large_is_refused_by_name():
    text = "{A1 A2 A3 A4 A5 A6} -> X; {B1 B2 B3 B4 B5} -> Y; X <-> Y"
    with pytest.raises(nbemcc.TooLargeError, match=r"'X' has 2\^64 response types"):
        nbemcc.emcc(nbemcc.parse_model(text), nbemcc.Study(pd.DataFrame({"X": [1]})))


@pytest.mark.parametrize(
    "arguments, message",
    [
        ((MODEL, []), "there is no study"),
        ((MODEL, drug.REGISTRY_TABLE), "expected a Study, not DataFrame"),
        (("X -> Y", REGISTRY), "expected a model"),
        ((MODEL, [REGISTRY, REGISTRY]), "given twice"),
        ((MODEL, [REGISTRY, nbemcc.Study(drug.TRIAL_TABLE, "registry", "n")]), "two studies are named"),
        ((MODEL, REGISTRY, 0), "runs must be a whole number"),
        ((MODEL, REGISTRY, 5, -1), "seed must be"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(nbemcc.NbemccError, match=message):
        nbemcc.emcc(*arguments)


def test_runs_reach_an_end_that_needs_most_parents_to_change_nothing():
    """Under the strong bias, the lost patients must all respond to one cause, whatever their other parents."""
    care = nbemcc.examples.palliative()
    fits = [nbemcc.emcc(care.model, care.settings["strong bias"], seed=seed) for seed in range(3)]
    # A search from many starts attains 0.358.
    assert np.median([fit.bounds("PNS(FamilyAwareness, Death)").upper for fit in fits]) > 0.9 * 0.358


def test_no_run_ends_on_a_symmetric_saddle():
    """With both chances at a half, the gradient is 0, and the fit is not the best."""
    model = nbemcc.parse_model("exogenous Slip: 0..1; Ill: 0..1; Test = Ill xor Slip")
    study = nbemcc.Study(pd.DataFrame({"Test": [0, 1], "n": [660, 340]}), count="n")
    assert nbemcc.emcc(model, study, 40, seed=0).converged.all()
