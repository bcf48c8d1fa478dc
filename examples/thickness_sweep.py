"""How the wheel housing's scatter follows the thickness of its arch. Writes thickness-sweep.png."""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas

import compliant

case = compliant.load(Path(__file__).parents[1] / "cases/wheel-housing.toml")

six_sigma = {}
for thickness in (0.7, 0.85, 1.0, 1.2, 1.4):
    results = compliant.simulate(case.updated({"parts.arch.thickness": thickness}), samples=20_000)
    six_sigma[thickness] = results.table("measures")["six_sigma"]
    for warning in results.warnings:
        print(f"At {thickness} mm: {warning}")

sweep = pandas.DataFrame(six_sigma).T.rename_axis("Thickness of the arch (mm)")
widest = sweep[sweep.max().nlargest(5).index]
print(widest.round(3))

axes = widest.plot(marker="o", ylabel="6σ (mm)", title=f"{case.name} (synthetic)", grid=True)
axes.set_ylim(bottom=0)
plt.savefig("thickness-sweep.png", dpi=150)
