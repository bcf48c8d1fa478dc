"""A synthetic line that laps one more sheet onto a strip in each station."""

from grids import plate

from cases import deviations, point, seated, weld

PITCH = 80  # each sheet is 100 long
SEAM = (10, 30, 50)


def strip(sheets, **station):
    """The meshes and the tables. Each station holds the strip at both its ends, and the new sheet."""
    names = [f"s{number}" for number in range(sheets)]
    heights = [float(number % 2) for number in range(sheets)]
    meshes = {
        name: plate(100, 60, 10, 6, origin=(PITCH * number, 0, heights[number]), thickness=1.0)
        for number, name in enumerate(names)
    }

    def held(number):
        return seated(names[number], PITCH * number + 35, PITCH * number + 65, heights[number], sigma=0.02)

    stations = []
    for number in range(1, sheets):
        pair, x = names[number - 1 : number + 1], PITCH * number + 10
        stations.append(
            {
                "name": f"add-{number}",
                "parts": [stations[-1]["name"] if stations else names[0], names[number]],
                "locators": held(0) + held(number),
                "welds": [weld(f"W{number}-{y}", pair, (x, y, 0.5)) for y in SEAM],
                **station,
            }
        )
    variation = [
        deviations(
            name, *((PITCH * n + x, y, heights[n]) for x, y in ((4, 20), (96, 40))), mean=0.05, sigma=0.2
        )
        for n, name in enumerate(names)
    ]
    measures = [
        point("first", "s0", (99, 1, 0)),
        point("last", names[-1], (PITCH * (sheets - 1) + 1, 59, heights[-1])),
    ]
    return meshes, {"measures": measures, "variation": variation, "stations": stations}
