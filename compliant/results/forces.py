"""The results of forces, with the warnings of guns that are too weak and of solids that move too far."""

from compliant.case.places import station_place
from compliant.response.base import ForceTallies
from compliant.results.statistics import statistics
from compliant.results.types import Force, SignedForce

_TAIL = 0.00135


def forces_of(tallies: ForceTallies, warnings: list[str]) -> tuple[Force, ...]:
    channels, sizes, signs = tallies.outputs.channels, tallies.sizes.tally, tallies.signed.tally
    signed = {
        number: SignedForce(
            figures["mean"],
            figures["std"],
            channels[number].direction or (),
            figures["low_quantile"],
            figures["high_quantile"],
        )
        for number, figures in zip(tallies.outputs.signed, statistics(signs), strict=True)
    }
    forces, travelled = [], set()
    for number, (channel, figures) in enumerate(zip(channels, statistics(sizes), strict=True)):
        over = None if channel.limit is None else float(sizes.outside[number, 1] / figures["samples"])
        place = station_place(channel.station)
        if channel.open_when:
            continue
        if channel.kind != "travel":
            named = {
                key: value for key, value in vars(channel).items() if key not in ("direction", "open_when")
            }
            forces.append(Force(**figures, **named, over_limit=over, signed=signed.get(number)))
            if over:
                warnings.append(
                    f'{place}, weld "{channel.name}": the gun\'s {channel.limit:g} N cannot close the '
                    f"gap in {over:.2%} of the samples, which need up to {figures['max']:,.0f} N. The "
                    "results assume that it does."
                )
        elif over and over > _TAIL and channel.name not in travelled:
            travelled.add(channel.name)
            warnings.append(
                f'{place}: part "{channel.name}" moves by up to {figures["high_quantile"]:.1f} mm. That '
                f"is too large for linear theory, which holds to about {channel.limit:.1f} mm here; "
                "treat the results as rough."
            )
    return tuple(forces)
