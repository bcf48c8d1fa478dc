"""Readings of built assemblies for the tests of a diagnosis, drawn from cases with moved tools."""

import numpy as np
import pandas

import compliant
from cases import ROOT
from compliant.design.diagnosis.prediction import Prediction
from compliant.simulation import measured_model
from compliant.workers import Workers

LAUNCH = ROOT / "cases/launch.toml"
NOISE = 0.015


def builds_of(case, count=30, seed=0, noise=NOISE):
    """Whole builds of a case, linear or not, as a gauge reads them. A diagnosis uses other samples."""
    workers, rng = Workers(), np.random.default_rng(seed)
    prediction = Prediction(measured_model(case, workers), workers)
    sources = prediction.response.samples.values(10_000 + count * seed, count)
    values = prediction.outputs_of(prediction.builds(sources, np.zeros((len(prediction.candidates), 1)))).T
    names = [output.name for output in prediction.model.outputs]
    return pandas.DataFrame(values + rng.normal(0, noise, values.shape), columns=names)


def names_of(diagnosis):
    return [[member.name for member in group.members] for group in diagnosis.findings]


def means_of(case, samples=1000):
    measures = compliant.simulate(case, samples=samples, check_linearity=False).measures
    return {name: measure.mean for name, measure in measures.items()}
