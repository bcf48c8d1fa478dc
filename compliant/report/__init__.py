"""What a run leaves in its folder: JSON, CSV, VTU, pictures and the HTML report.

Each writer returns notes for the user. VTK, Plotly, Jinja2 and meshio are imported only where they are used.
"""

from compliant.report.covariance import write_covariances
from compliant.report.run import write_results
from compliant.report.setup import write_setup
from compliant.report.staging import FileNames, Stage, check_folder, staged

__all__ = [
    "FileNames",
    "Stage",
    "check_folder",
    "staged",
    "write_covariances",
    "write_results",
    "write_setup",
]
