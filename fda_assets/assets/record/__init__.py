"""The clean record, which the advice and the study both read."""
