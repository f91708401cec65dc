"""What the recalls that a policy avoids would have cost."""
