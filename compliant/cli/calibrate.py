"""`compliant calibrate`: the springback figures of parts in production."""

import typer

from compliant.cli.options import CasePath, Out, out_folder
from compliant.cli.terminal import print_table, print_warnings, print_written, progress_bar

_UNITS = {"ratio": "", "correlation_length": " (mm)", "curvature": " (1/mm)", "gauge_sigma": " (mm)"}


def calibrate(case: CasePath, out: Out = None) -> None:
    """Fit the springback model to measured or scanned parts.

    It writes a [[variation]] entry to use on a new part.
    """
    with progress_bar() as progress:
        from compliant.api import questions, saving
        from compliant.case.load import load

        loaded, folder = load(case), out_folder(out, case, "calibration")
        fits = questions.calibrate(loaded, progress=progress)
        notes = saving.save(fits, folder)
    for fit in fits.calibrations:
        typer.echo(f"{fit.part}: {fit.parts} parts, {fit.points} points")
        figures = {key + unit: getattr(fit, key) for key, unit in _UNITS.items()}
        rows = [
            (name, f"{figure.value:.3g}", "{:.3g} to {:.3g}".format(*figure.interval))
            for name, figure in figures.items()
        ]
        print_table(("Figure", "Most likely", "95% interval"), rows)
        check, (low, high) = fit.validation, fit.validation.std_ratios
        typer.echo(
            f"On parts left out of the fit: {check.within:.0%} of the readings are in the 95% band, and "
            f"{max(check.explained, 0):.0%} of a reading's variance follows from the others. Their σ is "
            f"{check.std_ratio:.2f} times the model's, and {low:.2f} to {high:.2f} at most points.\n"
        )
    print_warnings(fits.warnings)
    print_written(f"{folder}; the entry is in {folder / 'variation.toml'}", notes)
