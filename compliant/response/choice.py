"""Chooses the kind of response that a model needs."""

from compliant.response import contact, linear
from compliant.response.base import AssemblyResponse
from compliant.response.line import CondensedLine
from compliant.response.overlap import refined_line
from compliant.sampling.distribution import SampleSet, SourceDistribution


def response_of(
    line: CondensedLine, sources: SourceDistribution, samples: int | None, seed: int | None
) -> AssemblyResponse:
    """The response over the case's samples, or over these. Contact gets more points where parts overlap."""
    tables = line.model.tables
    seed, samples = tables.seed if seed is None else int(seed), samples or tables.samples
    if line.is_linear:
        return linear.LinearResponse(line, SampleSet(sources, seed, int(samples or linear.SAMPLES)))
    return contact.ContactResponse(
        refined_line(line, sources), SampleSet(sources, seed, int(samples or contact.SAMPLES))
    )
