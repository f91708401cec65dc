"""Evidence for choosing a predicate: search, lineage, recalls, firms and portfolios."""
