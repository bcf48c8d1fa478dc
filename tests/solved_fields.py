"""The fields over the parts, which results hold only in a condensed form."""

from compliant.results.fields import solve_fields
from compliant.runtime import silent
from compliant.workers import Workers


def fields_of(results):
    return solve_fields(results._parts, Workers(1, silent))
