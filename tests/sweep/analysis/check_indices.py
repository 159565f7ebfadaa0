"""`make map-check`: our indices of several groups against those of PySAL's segregation."""

import os
from pathlib import Path

import libpysal
import numpy as np
import pandas as pd
import pytest
from segregation.multigroup import MultiDissim, MultiInfoTheory
from segregation.singlegroup import Dissim, Isolation

import sweep
from model import indices
from sweep.readers.specfile import load_graph

pytestmark = pytest.mark.filterwarnings("ignore")
COUNTIES = Path(libpysal.__file__).with_name("examples") / "sids2/sids2.shp"
BIRTHS = ["BIR74-NWBIR74", "NWBIR74", "BIR79-NWBIR79", "NWBIR79", "SID74+SID79"]


def pysals(counts):
    table = pd.DataFrame(np.transpose(counts)).add_prefix("group")
    table = table[table.sum(axis=1) > 0]
    return [index(table, list(table)).statistic for index in (MultiDissim, MultiInfoTheory)]


def ours_from_the_census(path, columns):
    counts = np.transpose(load_graph({"topology": path, "residents": columns}, print).residents)
    found = [indices.dissimilarity(counts), indices.entropy(counts)]
    assert found == pytest.approx(pysals(counts), abs=1e-12)
    return found


@pytest.mark.parametrize("groups", [2, 3, 4, 5])
def test_a_real_map(groups):
    assert min(ours_from_the_census(COUNTIES, BIRTHS[:groups])) > 0


@pytest.mark.skipif("SACRAMENTO" not in os.environ, reason="SACRAMENTO names no sacramentot2.shp")
def test_sacramento():
    found = ours_from_the_census(os.environ["SACRAMENTO"], "WHITE_,BLACK_,ASIAN_,HISP_")
    assert found == pytest.approx([0.413409, 0.171016], abs=5e-7)


@pytest.mark.parametrize("groups", [3, 8])
def test_the_end_of_a_run(fresh, groups):
    run = fresh(epsilon=1 - 1.2 / groups, kinds=groups, replicas=1, max_steps=5).squeeze()
    counts = run.final_counts.values
    found = [run.dissimilarity[-1].item(), sweep.measure(run, "entropy").entropy.item()]
    assert found == pytest.approx(pysals(counts), abs=1e-12)

    pair = pd.DataFrame({"second": counts[0], "both": counts[2] + counts[0]}).query("both > 0")
    found = sweep.measure(run, ["dissimilarity", "isolation"], groups=["c", "a"]).to_array()
    theirs = [index(pair, "second", "both").statistic for index in (Dissim, Isolation)]
    assert found.values.ravel() == pytest.approx(theirs, abs=1e-12)
