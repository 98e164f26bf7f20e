"""What users touch: the Python objects, the command, reports, plots and export."""
