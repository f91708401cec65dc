"""The clean record: links, recalls, and the predictors of each submission."""
