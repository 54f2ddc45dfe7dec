"""`report.html` and `scenarios.html`: single files that work offline."""
