"""The covariance of a new programme's parts, from the readings of a part of the last one (all synthetic)."""

from pathlib import Path

import pandas

import compliant

HERE = Path(__file__).parent

# How much the bends of the last programme's sill scatter, and over what length they scatter alike.
fitted = compliant.calibrate(compliant.load(HERE / "last-programme.toml"))
(sill,) = fitted.calibrations
low, high = sill.ratio.interval
print(f"Bends scatter by {sill.ratio.value:.2%} ({low:.2%} to {high:.2%} with 95% confidence).")

# The new parts come from the same presses and steel, and exist only as meshes.
housing = compliant.load(HERE.parent / "cases/wheel-housing-springback.toml")
housing = housing.updated({"variation": [sill.entry("tower"), sill.entry("arch")]})
covariances = compliant.covariance(housing)
for name, part in covariances.parts.items():
    largest = (part.std_field**2).sum(axis=1).max() ** 0.5
    print(f"{name}: σ up to {largest:.3f} mm; its first pattern holds {part.shares[0]:.0f}% of the variance.")
    pandas.DataFrame(part.covariance, part.sources, part.sources).to_csv(f"{name}-covariance.csv")

results = compliant.simulate(housing)
print(results.table("measures")[["mean", "std", "cpk"]].nsmallest(5, "cpk").round(3))
print(*dict.fromkeys([*fitted.warnings, *covariances.warnings, *results.warnings]), sep="\n")
housing.save("new-programme.toml")
