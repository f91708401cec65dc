"""Running a pilot: approved releases, the ledger of answers, and how they turned out."""
