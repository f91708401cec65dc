"""The report, the dossier and the exports, with their charts."""
