"""The workbench: thin pages in a browser over the advice."""
