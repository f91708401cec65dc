"""The review desk: its ledger, releases, cases, monitoring and pilots."""
