"""The command line. Modules here import heavy libraries only when their command runs."""
