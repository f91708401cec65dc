"""The report and the dossier, with their charts."""
