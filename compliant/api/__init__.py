"""The functions and classes that `compliant` offers to Python programs, and that its commands call."""
