"""From summary documents to cited devices: text, numbers, roles, repairs and review."""
