"""Questions about a design that the pipeline answers: searches, allocation, calibration, verification."""
